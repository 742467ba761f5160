"""The file formats, each with what reads its header."""
