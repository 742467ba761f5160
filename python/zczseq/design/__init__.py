"""Presets, design files and the designer."""

import numpy as np

from ..interlace import Interlace
from ..sequences import twiddle
from ..sets import SequenceSet
from ..waveform import Preamble

__all__ = ["preset"]


def preset(name: str) -> Preamble:
    """Return a built-in preamble."""
    if name != "ds57":
        raise ValueError(f"name must be a preset, such as 'ds57'; got {name!r}")
    interlace = Interlace(57, 16, [1, 2, 4, 14, 33, 37, 44, 53])
    short = twiddle(8, np.outer(np.arange(8), [0, 4, 6, 1, 2, 7, 5, 3]))
    return Preamble(SequenceSet(interlace, short=short), fft_len=1824, cp_len=128)


def resolve(design: str) -> Preamble:
    """Return the preamble that a preset's name stands for."""
    return preset(design)
