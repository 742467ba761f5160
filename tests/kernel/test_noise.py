# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise's shape: it must whiten interference, and leave white noise alone."""

import numpy as np
import pytest
import scipy.signal
from gnuradio.zczseq import _kernel

from tests.detection import scenes

COUNT = 2048
ESTIMATOR = _kernel.NoiseEstimator(COUNT, list(range(-512, 512, 8)), 32, 48, 10)


def shape_of(samples):
    return ESTIMATOR.estimate(np.atleast_2d(samples), 0, 0, COUNT, 0)


def test_white_noise_passes_unchanged():
    rng = np.random.default_rng(0)
    assert all(shape_of(scenes.noise(rng, COUNT)).is_white for _ in range(300))


@pytest.mark.parametrize("kind", ["tone", "band", "pulse", "tone and pulse"])
def test_interference_of_50_db_is_taken_down_to_the_noise(kind):
    rng, n = np.random.default_rng(1), np.arange(COUNT)
    band = scipy.signal.sosfilt(
        scipy.signal.butter(8, 0.03, output="sos"), scenes.noise(rng, COUNT)
    )
    parts = {
        "tone": np.exp(0.4321j * n),
        "band": band / band.std(),
        "pulse": scenes.noise(rng, COUNT) * (abs(n - 700) < 100),
    }
    samples = scenes.noise(rng, COUNT) + 316 * sum(parts[name] for name in kind.split(" and "))
    shape = shape_of(samples)
    energy, present = shape.energy(samples[None], 0)
    whitened = scipy.signal.lfilter(shape.taps, 1, samples) * (shape.weights or 1)
    assert energy == pytest.approx(np.sum(np.abs(whitened[shape.order :]) ** 2), rel=1e-2)
    assert energy / present < 2 and present > 0.8 * COUNT


def test_antennas_are_scaled_to_one_level_and_dead_ones_left_out():
    rows = scenes.noise(np.random.default_rng(2), 4 * COUNT).reshape(4, -1)
    rows *= np.c_[[10, 0.1, 0, np.nan]]
    np.testing.assert_allclose(shape_of(rows).scales, [0.1, 10, 0, 0], rtol=0.15)
