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


def modulate(
    values: ArrayLike, preamble: Preamble, index: int = 0, *, peak: float = 0.7
) -> NDArray[np.complex64]:
    """Return the burst of sequence `index`, and then `values` as OFDM symbols on its tones.

    No sample exceeds `peak`. The set of preambles reaches it, and values of mean power 1 lie
    10.9 dB below it. A sample that would exceed it is clipped.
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

    magnitudes = np.abs(symbols)
    is_over = magnitudes > _CEILING
    symbols[is_over] *= _CEILING / magnitudes[is_over]
    clipped = np.sum((magnitudes[is_over] - _CEILING) ** 2) / np.sum(magnitudes**2)

    prefixed = _ofdm.prefixed(symbols, preamble.cp_len, preamble.rolloff)
    burst = preamble.waveform(index) * (_CEILING / preamble.peak)
    return (peak * np.concatenate([burst, prefixed])).astype(np.complex64), float(clipped)
