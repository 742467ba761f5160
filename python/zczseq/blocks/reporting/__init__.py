"""Blocks that show or keep a detector's messages."""
