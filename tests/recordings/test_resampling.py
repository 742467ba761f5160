# SPDX-License-Identifier: GPL-3.0-or-later
import math
from fractions import Fraction

import numpy as np
import pytest
from gnuradio.zczseq.recordings import resampling


def pieces(samples, size):
    return [samples[None, k : k + size] for k in range(0, len(samples), size)]


def tone(cycles, count):
    return np.exp(2j * np.pi * cycles * np.arange(count)).astype(np.complex64)


@pytest.mark.parametrize(
    "rates", [(10, 1), (1, 10), (2.048, 1.92), (25, 30.72), (100, 1), (math.pi, 1)]
)
def test_a_tone_keeps_its_phase_and_level(rates):
    ratio = resampling.resampling_ratio(*rates)
    assert ratio == pytest.approx(rates[1] / rates[0], rel=16e-6)
    cycles, count = 0.47 * min(1, float(ratio)), int(20_000 / min(1, ratio))
    (result,) = np.hstack(list(resampling.resampled(pieces(tone(cycles, count), 9973), ratio)))
    assert len(result) == math.ceil(count * ratio)
    edge = int(400 * max(1, ratio))
    assert np.abs(result - tone(cycles / ratio, len(result)))[edge:-edge].max() < 1e-4


def test_a_neighbour_does_not_fold_in():
    (result,) = np.hstack(list(resampling.resampled([tone(0.0505, 50_000)[None]], Fraction(1, 10))))
    assert np.abs(result[400:-400]).max() < 1e-4


def test_a_nan_stays_one_sample():
    samples = tone(0.01, 50_000)
    samples[20_003] = np.nan
    (result,) = np.hstack(list(resampling.resampled([samples[None]], Fraction(1, 10))))
    assert np.flatnonzero(np.isnan(result)).tolist() == [2000]


def test_an_absurd_ratio_is_refused():
    with pytest.raises(ValueError, match="`samp_rate`"):
        resampling.resampling_ratio(1.92, 1.92e6)
