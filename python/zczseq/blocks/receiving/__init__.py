"""Blocks that take the samples at a detector's tags."""
