"""Blocks that search a stream, and the tags that they write."""
