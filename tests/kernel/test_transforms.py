# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernel's smaller transforms against direct summation."""

import numpy as np
import pytest
from gnuradio.zczseq import _kernel
from gnuradio.zczseq.detection.template import template_of

from tests.detection import scenes


def estimator_of(fft_len, bins):
    return _kernel.NoiseEstimator(fft_len, list(bins), 16, 8, 10)


def white(antennas=1):
    rows = scenes.noise(np.random.default_rng(0), 64) * np.ones((antennas, 1))
    return estimator_of(64, range(64)).estimate(rows, 0, 0, 64, 0)


def test_arrays_are_read_as_they_are_meant():
    """A kernel built with too old a pybind11 misreads the arrays of NumPy 2."""
    assert _kernel.present_energy(np.array([1, 2j, 3, np.nan])) == (14, 3)


@pytest.mark.parametrize("count", [1, 5, 1824, 1951, 4000])
@pytest.mark.parametrize("fft_len", [7, 128, 1824])
def test_bins(fft_len, count):
    samples = scenes.noise(np.random.default_rng(0), 2 * count).reshape(2, -1)
    bins = np.arange(-fft_len // 2, fft_len // 2, 1 if fft_len < 200 else 57)
    found, energies, band, _, coverage, _ = estimator_of(fft_len, bins).bins(
        white(2), samples, 0, 0.01
    )
    turns = np.exp(-1j * np.outer(range(count), 2 * np.pi * bins / fft_len + 0.01))
    np.testing.assert_allclose(found, samples @ turns / np.sqrt(count), atol=1e-4)
    np.testing.assert_allclose(energies, np.sum(np.abs(found) ** 2, axis=1), rtol=1e-5)
    np.testing.assert_allclose(band, np.mean(np.abs(samples) ** 2, axis=1), rtol=1e-5)
    assert coverage == 1


def test_shifted_energies():
    samples, bins = scenes.noise(np.random.default_rng(1), 130), np.array([-20, -7, 0, 3, 11, 30])
    turns = np.exp(-1j * np.outer(range(130), 2 * np.pi * np.arange(100) / 100 + 0.02))
    powers = np.minimum(np.abs(samples @ turns) ** 2 / 130, 2)
    expected = [
        powers[np.add.outer(range(100), tones) % 100].sum(axis=1) for tones in (bins, -bins)
    ]
    found = estimator_of(100, bins).shifted_energies(white(), samples[None], 0, 0.02, 2)
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_the_profile_is_the_linear_correlation(ds57):
    bursts = np.array([ds57.waveform(index) for index in range(2)])
    bursts /= np.linalg.norm(bursts, axis=1, keepdims=True)
    filters = np.fft.fft(bursts, 5120)[:, np.arange(-2560, 2560)].conj() / 5120
    samples = scenes.noise(np.random.default_rng(0), 2 * 5000).reshape(2, -1)
    bank = _kernel.Bank(5120, -2560, filters, ds57.burst_len, 1)
    found = bank.profile(white(2), samples * np.exp(0.02j * np.arange(5000)), 0, 0.02, 3000)
    direct = [[np.correlate(row, burst)[:3000] for row in samples] for burst in bursts]
    assert bank.step == 1
    np.testing.assert_allclose(found, np.sum(np.abs(direct) ** 2, axis=1), atol=1e-3)


def test_the_top_of_a_peak_is_found_between_the_points():
    amplitudes = np.array([np.zeros(9), np.maximum(3 - 0.2 * (np.arange(9) - 4.3) ** 2, 0)])
    assert _kernel.peak_tops(amplitudes**2)[4] == pytest.approx(9)


def test_segment_products():
    model = scenes.noise(np.random.default_rng(2), 50)[None]
    samples = model * np.repeat([2, -1j, 5], [13, 27, 10])
    products, energies = white().segment_products(model, samples, 0, [0, 13, 40, 50])
    assert np.divide(products, energies) == pytest.approx([2, -1j, 5], abs=1e-5)
    assert sum(energies) == pytest.approx(np.sum(np.abs(model) ** 2))
    with pytest.raises(ValueError, match="edges"):
        white().segment_products(model, samples, 0, [0, 51])


def test_normal_equations():
    shapes, samples = np.split(scenes.noise(np.random.default_rng(3), 200).reshape(5, -1), [3])
    gram, products = white(2).normal_equations(shapes, samples, 0)
    np.testing.assert_allclose(gram, shapes.conj() @ shapes.T, atol=1e-4)
    np.testing.assert_allclose(products, shapes.conj() @ samples.T, atol=1e-4)


def test_paths_are_drawn_at_fractional_delays(ds57):
    template, delays = template_of(ds57), [100.37, -20.5]
    paths = _kernel.draw_paths(template.fine_waveform(2), delays, 0.01, 2200)
    expected = [scenes.delayed(ds57.waveform(2), template.margin + d, 2200) for d in delays]
    np.testing.assert_allclose(paths, expected * np.exp(0.01j * np.arange(2200)), atol=0.01)


@pytest.mark.parametrize(("width", "is_crowd"), [(1, False), (17, False), (1, True), (40, True)])
def test_the_largest_windows_are_those_of_direct_summation(width, is_crowd):
    powers = np.random.default_rng(width).exponential(size=(5, 300)).astype(np.float32)
    rows = powers.sum(axis=0, keepdims=True, dtype=float) if is_crowd else powers.astype(float)
    sums = np.lib.stride_tricks.sliding_window_view(rows[:, 20:290], width, axis=1).sum(axis=2)
    expected = []
    while len(expected) < 9 and sums.max() >= 0:
        row, k = np.unravel_index(sums.argmax(), sums.shape)
        expected.append((row, 20 + k, pytest.approx(sums[row, k])))
        sums[row, max(k - 30, 0) : k + 31] = -1
    assert _kernel.WindowSums(powers).largest(20, 290, width, is_crowd, 30, 9) == expected
