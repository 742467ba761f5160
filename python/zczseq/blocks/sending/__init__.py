"""Blocks on the way to a transmitter."""
