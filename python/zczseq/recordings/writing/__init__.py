"""Writing IQ files, their annotations, and exported sequences."""
