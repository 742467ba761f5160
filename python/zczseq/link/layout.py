# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a packet's values and pilots lie. Both ends of a link rely on it, so it never changes."""

import functools

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..waveform import Preamble

# The peak over the symbols' RMS amplitude, 10.9 dB. Five Gaussian samples in a million exceed it.
BACK_OFF = 3.5
LONGEST_PACKET = 2**24  # samples

_TONES_PER_PILOT, _FEWEST_PILOTS = 16, 4
# The pilots move on by this share of their spacing. Near the golden ratio, they soon cover it.
_HOP, _HOPS = 89, 144


class Layout:
    """The symbols that carry `packet_len` values. Each has the preamble's prefix and window."""

    def __init__(self, preamble: Preamble, packet_len: int) -> None:
        self.preamble = checked_preamble(preamble)
        self.tones = tones = preamble.bins.size
        self.pilots = min(max(tones // _TONES_PER_PILOT, _FEWEST_PILOTS), tones // 2)
        self.symbol_len = preamble.cp_len + preamble.fft_len
        most = (
            (LONGEST_PACKET - preamble.burst_len - preamble.tail_len)
            // self.symbol_len
            * (tones - self.pilots)
        )
        self.packet_len = _checks.integer("packet_len", packet_len, 1, most)
        self.symbols = -(-self.packet_len // (tones - self.pilots))
        self.length = preamble.burst_len + self.symbols * self.symbol_len + preamble.tail_len

    def start_of_symbol_with(self, value: int) -> int:
        """Return the first sample of the symbol that carries this value."""
        return self.preamble.burst_len + value // (self.tones - self.pilots) * self.symbol_len

    @functools.cached_property
    def pilot_tones(self) -> NDArray[np.int64]:
        """Symbols × pilots: places in `preamble.bins`. A pilot is 1 before scrambling."""
        hops = _HOP * np.arange(self.symbols) % _HOPS
        places = np.add.outer(hops, _HOPS * np.arange(self.pilots))
        return np.asarray(places * self.tones // (_HOPS * self.pilots))

    @functools.cached_property
    def value_places(self) -> NDArray[np.int64]:
        """The place of each value in the flattened symbols × tones. Tones left over are empty."""
        is_free = np.ones((self.symbols, self.tones), dtype=bool)
        np.put_along_axis(is_free, self.pilot_tones, False, axis=1)
        return np.flatnonzero(is_free)[: self.packet_len]

    @functools.cached_property
    def scrambler(self) -> NDArray[np.complex64]:
        """Symbols × tones of quarter turns, so that equal values do not add up to a pulse."""
        return np.resize(_quarter_turns(), (self.symbols, self.tones))


def checked_preamble(preamble: Preamble) -> Preamble:
    """Refuse what is no preamble, or has no room for both pilots and values."""
    _checks.instance("preamble", preamble, Preamble, "preset('ds57')")
    if preamble.bins.size < _FEWEST_PILOTS:
        raise ValueError(
            f"preamble must use at least {_FEWEST_PILOTS} subcarriers to carry data; "
            f"it uses {preamble.bins.size}"
        )
    return preamble


@functools.cache
def _quarter_turns() -> NDArray[np.complex64]:
    from scipy.signal import max_len_seq  # slow to import, and the detector does without it

    # A polynomial with few taps would give runs of bits whose spectrum has high peaks.
    bits, _ = max_len_seq(16, length=2 * (2**16 - 1), taps=[15, 13, 4])
    return np.asarray(np.array([1, 1j, -1, -1j], np.complex64)[2 * bits[::2] + bits[1::2]])
