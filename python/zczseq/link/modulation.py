# SPDX-License-Identifier: GPL-3.0-or-later
"""From values to a packet's samples."""

import math
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _ofdm
from ..waveform import Preamble
from .layout import BACK_OFF, Layout

# Rounding to single precision must not carry a limited sample past the peak.
_CEILING = 1 - 1e-6
_MOST_PEAKS = 16  # that are cancelled in a symbol, before the whole of it is scaled down


def modulate(
    values: ArrayLike, preamble: Preamble, index: int = 0, *, peak: float = 0.7
) -> NDArray[np.complex64]:
    """Return the burst of sequence `index`, and then `values` as OFDM symbols on its tones.

    No sample exceeds `peak`. The set of preambles reaches it, and values of mean power 1 lie
    10.9 dB below it. A sample that would exceed it is clipped; with a `rolloff`, in a way that
    keeps to the tones.
    """
    values = _checks.sequence("values", values)
    peak = _checks.positive("peak", peak, "0.7")
    return packet_samples(values, Layout(preamble, len(values)), index, peak)[0]


def packet_samples(
    values: NDArray[Any], layout: Layout, index: int, peak: float
) -> tuple[NDArray[np.complex64], float]:
    """Return the packet, and the share of its symbols' energy that clipping has taken away."""
    preamble = layout.preamble
    tones = np.zeros((layout.symbols, layout.tones), np.complex128)
    np.put_along_axis(tones, layout.pilot_tones, 1, axis=1)
    tones.flat[layout.value_places] = values
    spectra = np.zeros((layout.symbols, preamble.fft_len), np.complex128)
    spectra[:, preamble.bins % preamble.fft_len] = tones * layout.scrambler
    symbols = scipy.fft.ifft(spectra, norm="forward", overwrite_x=True)
    symbols /= BACK_OFF * math.sqrt(layout.tones)

    whole = symbols.copy()
    if preamble.rolloff:
        _cancel_peaks(symbols, preamble)
    else:
        is_over = np.abs(symbols) > _CEILING
        symbols[is_over] *= _CEILING / np.abs(symbols[is_over])
    clipped = np.sum(np.abs(symbols - whole) ** 2) / np.sum(np.abs(whole) ** 2)

    prefixed = _ofdm.prefixed(symbols, preamble.cp_len, preamble.rolloff)
    burst = preamble.waveform(index) * (_CEILING / preamble.peak)
    return (peak * np.concatenate([burst, prefixed])).astype(np.complex64), float(clipped)


def _cancel_peaks(symbols: NDArray[np.complex128], preamble: Preamble) -> None:
    """Bring each symbol under the ceiling with its own tones: a clip would fill the notches."""
    pulse = scipy.fft.ifft(
        np.bincount(preamble.bins % preamble.fft_len, minlength=preamble.fft_len)
    )
    for row in np.flatnonzero(np.abs(symbols).max(axis=1) > _CEILING).tolist():
        symbol = symbols[row]
        for _ in range(_MOST_PEAKS):
            place = int(np.abs(symbol).argmax())
            if (excess := 1 - _CEILING / abs(symbol[place])) <= 0:
                break
            symbol -= excess * symbol[place] * np.roll(pulse, place) / pulse[0]
        symbol *= min(_CEILING / np.abs(symbol).max(), 1)
