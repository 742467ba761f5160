"""Writing IQ files and their annotations."""
