# SPDX-License-Identifier: GPL-3.0-or-later
"""The fit on the L bins against least squares in NumPy."""

import numpy as np
import pytest
import scipy.optimize
from gnuradio.zczseq.detection.decision import rule_of
from gnuradio.zczseq.detection.shortcut import shortcut_of
from gnuradio.zczseq.detection.template import template_of

from tests.detection import scenes

PATHS = [(1, 3.3, 1), (1, 12.6, 0.4j), (4, 3.9, -0.7), (6, 25.2, 0.5 + 0.5j)]


def shortcut(preamble, antennas):
    template = template_of(preamble)
    return shortcut_of(template, rule_of((template,), 1e-6, 0.0, 0.0), antennas, 30)


def least_squares(preamble, samples):
    """The delays and the gains that fit the symbol's bins best, from the true delays on."""
    bins = np.fft.fft(samples[preamble.cp_len :], norm="forward")[preamble.bins]
    tones = preamble.sequence_set.modulation[[index for index, *_ in PATHS]] / np.sqrt(bins.size)

    def solved(delays):
        shapes = tones * np.exp(-2j * np.pi * np.outer(delays, preamble.bins) / preamble.fft_len)
        gains = np.linalg.lstsq(shapes.T, bins, rcond=None)[0]
        return gains, (bins - gains @ shapes).view(float)

    delays = scipy.optimize.least_squares(lambda d: solved(d)[1], [d for _, d, _ in PATHS]).x
    return delays, solved(delays)[0]


@pytest.mark.parametrize("seed", range(5))
def test_a_slots_paths_are_those_of_least_squares(ds57, seed):
    paths = (scenes.delayed(g * ds57.waveform(n), d, ds57.burst_len) for n, d, g in PATHS)
    samples = sum(paths) + scenes.noise(np.random.default_rng(seed), ds57.burst_len)
    (users,) = shortcut(ds57, 1).slots(samples[np.newaxis], 0, [0.0])
    found = [
        (index, start + delay, gain * np.exp(1j * cfo * (128 + 912 - start)))
        for (index, start, cfo, _, echoes, *_), _ in users
        for delay, gain in echoes
    ]
    indices, delays, gains = zip(*found, strict=True)
    expected_delays, expected_gains = least_squares(ds57, samples)
    assert indices == (1, 1, 4, 6)
    np.testing.assert_allclose(delays, expected_delays, atol=0.03)
    np.testing.assert_allclose(gains, expected_gains, atol=0.01)


def test_a_slot_outside_the_samples_or_with_one_missing_is_not_clear(ds57):
    samples = scenes.noise(np.random.default_rng(0), 2 * 3 * ds57.burst_len).reshape(2, -1)
    samples[1, 3000] = np.nan
    starts = [99.0, 100.0, 2052.0, 4004.0, 4005.0]
    assert shortcut(ds57, 2).slots(samples, 100, starts) == [None, [], None, [], None]
