# SPDX-License-Identifier: GPL-3.0-or-later
"""A set of sequences as radio samples."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import _checks, _ofdm
from .interlace import Interlace, zone_samples
from .sets import SequenceSet
from .tone_set import ToneSet


@dataclass(frozen=True, init=False)
class Preamble:
    """An OFDM burst for each sequence of a set: a cyclic prefix, then the symbol `repeats` times.

    Subcarrier f sits on FFT bin `first_bin` + f, modulo `fft_len`. By default `fft_len` is N and
    the band is centred. `samp_rate` is the rate that the preamble was designed for, if any.
    `free_bins` records the ranges that it keeps free, each as (low, high) in bins from DC.

    A `rolloff` of R gives the burst raised-cosine ends, exactly as GNU Radio's cyclic prefixer
    does: the prefix rises over R − 1 samples, and a tail of as many follows the last symbol.

    `custom_preamble` and `prach_preamble` make preambles of other sequences than the paper's.
    Those have no `interlace`.
    """

    sequence_set: SequenceSet | ToneSet
    fft_len: int
    cp_len: int
    repeats: int
    first_bin: int
    samp_rate: float | None
    free_bins: tuple[tuple[float, float], ...]
    rolloff: int

    def __init__(
        self,
        sequence_set: SequenceSet | ToneSet,
        fft_len: int | None = None,
        cp_len: int = 0,
        repeats: int = 1,
        first_bin: int | None = None,
        samp_rate: float | None = None,
        free_bins: Iterable[tuple[float, float]] = (),
        rolloff: int = 0,
    ) -> None:
        if not isinstance(sequence_set, ToneSet):
            _checks.instance("sequence_set", sequence_set, SequenceSet, "SequenceSet(interlace)")
        fft_len, first_bin = checked_layout(sequence_set.length, fft_len, first_bin)
        if samp_rate is not None:
            samp_rate = _checks.positive("samp_rate", samp_rate, "10e6")
        object.__setattr__(self, "sequence_set", sequence_set)
        object.__setattr__(self, "fft_len", fft_len)
        object.__setattr__(self, "cp_len", _checks.integer("cp_len", cp_len, 0, fft_len))
        object.__setattr__(self, "repeats", _checks.integer("repeats", repeats, low=1))
        object.__setattr__(self, "first_bin", first_bin)
        object.__setattr__(self, "samp_rate", samp_rate)
        rolloff = _checks.integer("rolloff", rolloff, low=0)
        if rolloff > max(self.cp_len, 1):
            raise ValueError(
                f"rolloff must be at most cp_len, {self.cp_len}, since the prefix holds the rise; "
                f"got {rolloff}"
            )
        object.__setattr__(self, "rolloff", rolloff if rolloff > 1 else 0)
        _checks.fits("sequences × (cp_len + repeats × fft_len)", self.size * self.burst_len)
        object.__setattr__(self, "free_bins", _checks.ranges("free_bins", free_bins))
        for low, high in self.free_bins:
            if (inside := (self.bins - low) % fft_len <= high - low).any():
                raise ValueError(
                    f"free_bins must hold no used subcarrier, but bin {self.bins[inside][0]} is "
                    f"within {low:g} to {high:g}; move the band (first_bin) or drop the range"
                )

    @property
    def interlace(self) -> Interlace:
        """The set's spectral constraint."""
        return interlaced_set(self, "this").interlace

    @property
    def size(self) -> int:
        """A: the number of sequences."""
        return self.sequence_set.size

    @property
    def burst_len(self) -> int:
        """The samples in one burst, prefix and tail included."""
        return self.cp_len + self.repeats * self.fft_len + self.tail_len

    @property
    def tail_len(self) -> int:
        """The samples in which a burst with a `rolloff` rises, and those in which it falls."""
        return max(self.rolloff - 1, 0)

    @property
    def guard_len(self) -> int:
        """The samples of the prefix that guard against echoes: those after the rise."""
        return self.cp_len - self.tail_len

    @functools.cached_property
    def window(self) -> NDArray[np.float64]:
        """The amplitude that the `rolloff` gives each sample of a burst."""
        window = _ofdm.window(self.repeats * self.fft_len, self.cp_len, self.rolloff)
        window.flags.writeable = False
        return window

    @property
    def chip_len(self) -> float:
        """The samples in one chip."""
        return self.fft_len / self.sequence_set.length

    @property
    def zone(self) -> float:
        """A slot's delay window, in samples. That of the paper's sets is t − 1 chips."""
        if isinstance(self.sequence_set, ToneSet):
            return float(self.sequence_set.zone * self.fft_len)
        return float(
            zone_samples(self.interlace.subband_size, self.interlace.subbands, self.fft_len)
        )

    @property
    def bins(self) -> NDArray[np.int64]:
        """The FFT bin of each used subcarrier, counted from DC and not wrapped."""
        return self.first_bin + self.sequence_set.subcarriers

    @functools.cached_property
    def peak(self) -> float:
        """The largest magnitude in any sequence's burst."""
        return max(float(np.abs(self.waveform(index)).max()) for index in range(self.size))

    def waveform(self, index: int) -> NDArray[np.complex64]:
        """Return the burst of sequence `index`. Its symbol has mean power 1."""
        index = _checks.integer("index", index, 0, self.size - 1)
        spectrum = np.zeros(self.fft_len, dtype=np.complex128)
        spectrum[self.bins % self.fft_len] = self.sequence_set.row(index)
        symbol = np.fft.ifft(spectrum, norm="forward") / math.sqrt(self.sequence_set.energy)
        body = np.tile(symbol, (1, self.repeats))
        return _ofdm.prefixed(body, self.cp_len, self.rolloff).astype(np.complex64)

    def __str__(self) -> str:
        # GRC prints this on a block's face, which has room for 19 characters.
        return f"{self.size} burst{'s' * (self.size > 1)} of {self.burst_len}"


def interlaced_set(preamble: Preamble, user: str) -> SequenceSet:
    """Return the paper's set of a preamble, or say that the `user` needs one."""
    if isinstance(preamble.sequence_set, ToneSet):
        raise ValueError(
            f"{user} needs a preamble on an interlace, such as preset('ds57'); a custom or PRACH "
            "preamble has only tones"
        )
    return preamble.sequence_set


def checked_layout(length: int, fft_len: int | None, first_bin: int | None) -> tuple[int, int]:
    """Return `fft_len` and `first_bin` for N subcarriers, checked and with their defaults."""
    fft_len = _checks.integer(
        "fft_len", length if fft_len is None else fft_len, length, _checks.MAX_VALUES
    )
    first_bin = -(length // 2) if first_bin is None else first_bin
    return fft_len, _checks.integer("first_bin", first_bin, -fft_len, fft_len)
