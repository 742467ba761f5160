"""IQ files: reading, searching and writing them."""

from .sigmf_writer import SigmfWriter

__all__ = ["SigmfWriter"]
