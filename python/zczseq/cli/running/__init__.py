"""Running on a radio, and ending in good order."""
