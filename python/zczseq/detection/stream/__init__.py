"""The free-running detector: `scan` finds hits, `resolver` follows them, `judge` decides each."""
