"""Reading what the user has typed, and the files that flags name."""
