"""Searching a recording, and explaining a search that finds nothing."""
