# SPDX-License-Identifier: GPL-3.0-or-later
"""Preambles that are not the paper's, with their true tones."""

import numpy as np
from gnuradio import zczseq

PSS_ROOTS = 25, 29, 34
# 802.11's long training field on subcarriers -26 to 26.
LONG_TRAINING = [
    "-0+".index(sign) - 1 for sign in "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"
]


def pss():
    """LTE's three primary synchronisation signals. Their tone on DC is empty."""
    values = np.array([zczseq.zadoff_chu(63, root) for root in PSS_ROOTS])
    values[:, 31] = 0
    return zczseq.custom_preamble(range(-31, 32), values, fft_len=128, cp_len=9, samp_rate=1.92e6)


def long_training():
    return zczseq.custom_preamble(
        range(-26, 27), LONG_TRAINING, fft_len=64, cp_len=32, repeats=2, samp_rate=20e6
    )


def uneven():
    """Gaussian values on scattered tones."""
    rng = np.random.default_rng(3)
    bins, values = rng.choice(200, 120, replace=False) - 100, rng.normal(size=(3, 120, 2))
    return zczseq.custom_preamble(bins, values @ [1, 1j], fft_len=256, cp_len=24, samp_rate=1.92e6)


def cell():
    """Twelve short preambles of two roots."""
    return zczseq.prach_preamble(
        [25, 114], 23, fft_len=256, cp_len=64, length=139, count=12, repeats=2, samp_rate=3.84e6
    )


EACH = pss, long_training, uneven, cell
