"""Slots whose timing is not given: finding it, and following its drift."""
