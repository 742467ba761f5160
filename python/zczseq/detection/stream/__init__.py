"""The free-running detector: `scan` finds hits, and `queue` hands them to the receiver."""
