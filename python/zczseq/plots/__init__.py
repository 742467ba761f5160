"""Pictures, one file for each. They return a Matplotlib figure and need no display."""
