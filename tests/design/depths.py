# SPDX-License-Identifier: GPL-3.0-or-later
"""Depths measured on samples by direct summation, with nothing of the designer's."""

import numpy as np

RATE = 10e6


def depth_db(rows, preamble, low, high, rate=RATE):
    """The highest point of the rows' mean spectrum in a range in Hz, below an even spread."""
    rows, spacing = np.atleast_2d(rows).astype(complex), rate / preamble.fft_len
    frequencies = np.linspace(low, high, 2 + round(40 * (high - low) / spacing))
    waves = np.exp(-2j * np.pi * np.outer(np.arange(rows.shape[1]), frequencies) / rate)
    highest = np.sum(np.abs(rows @ waves) ** 2, axis=0).max() / rate
    span = (preamble.bins.max() - preamble.bins.min()) * spacing
    return 10 * np.log10(np.sum(np.abs(rows) ** 2) / span / highest)


def worst_db(preamble, low, high):
    return min(depth_db(preamble.waveform(n), preamble, low, high) for n in range(preamble.size))
