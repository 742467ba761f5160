# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernel's fit and its choice of paths, against waveforms that are known at any delay."""

import numpy as np
import pytest
import scipy.signal
from gnuradio.zczseq import _kernel

from tests.detection import scenes

TONES = np.random.default_rng(0).uniform(-0.4, 0.4, 30)
LENGTH = 403
ESTIMATOR = _kernel.NoiseEstimator(256, list(range(-100, 100)), 16, 12, 10)


def waveform(times):
    """Smooth at both ends, so that it is known exactly at any delay."""
    window = np.exp(-(((times - 200) / 50) ** 2))
    return window * np.exp(2j * np.pi * np.multiply.outer(times, TONES)).sum(axis=-1)


def shape_of(noise):
    return ESTIMATOR.estimate(noise, 0, 0, LENGTH, 0)


def white(antennas):
    return shape_of(scenes.noise(np.random.default_rng(0), LENGTH) * np.ones((antennas, 1)))


def fitter(samples, delays, cfo=0.0, cfo_range=(-1, 1), refine=True, noise=None):
    fine = waveform(np.arange(LENGTH) + np.arange(8)[:, None] / 8)
    noise = noise or white(len(samples))
    return _kernel.Fit(
        noise, samples, 0, fine, delays, cfo, (-30, 30), cfo_range, 1.2, 0.5, 0, refine
    )


def fit(*arguments, **options):
    return fitter(*arguments, **options).result()


def received(delays, gains, cfo):
    n = np.arange(LENGTH)
    return np.asarray(gains) @ waveform(n - np.c_[delays]) * np.exp(1j * cfo * n)


def test_finds_delays_offset_and_the_gains_at_each_antenna():
    gains = [[1, 0.3j], [-0.5, 0.8]]
    samples = received([-2.37, 4.81], gains, 0.004)
    delays, cfo, found, strongest, _, energies, model = fit(samples, [-2.1, 5.0])
    assert [*delays, strongest] == pytest.approx([-2.37, 4.81, -2.37], abs=1e-4)
    assert cfo == pytest.approx(0.004, abs=1e-6)
    np.testing.assert_allclose(found, gains, atol=2e-4)
    np.testing.assert_allclose(energies, np.sum(np.abs(samples) ** 2, axis=1), rtol=1e-5)
    np.testing.assert_allclose(model, samples, atol=2e-3)


def test_without_steps_it_is_linear_least_squares():
    samples = scenes.noise(np.random.default_rng(1), LENGTH)
    shapes = received([0.3, 1.2], np.eye(2), 0.01).T
    _, _, gains, _, unique, (energy,), _ = fit(samples[None], [0.3, 1.2], 0.01, refine=False)
    np.testing.assert_allclose(gains[0], np.linalg.lstsq(shapes, samples, rcond=None)[0], rtol=1e-3)
    alone = np.abs(np.vdot(shapes[:, 1], samples)) ** 2 / np.sum(np.abs(shapes[:, 1]) ** 2)
    assert unique[0] == pytest.approx(energy - alone, rel=1e-3)


@pytest.mark.parametrize("paths", [3, 4, 5, 8, 11])
def test_many_paths_are_fitted_as_few_are(paths):
    rng = np.random.default_rng(paths)
    delays = 5 * np.arange(paths) - 25 + rng.random(paths)
    gains = np.exp(2j * np.pi * rng.random((2, paths)))
    samples = received(delays, gains, 0.004)
    found_delays, cfo, found, *_ = fit(samples, delays + rng.uniform(-0.1, 0.1, paths), 0.0035)
    assert [*found_delays, cfo] == pytest.approx([*delays, 0.004], abs=1e-3)
    np.testing.assert_allclose(found, gains, atol=3e-3)


def test_under_interference_it_is_least_squares_on_whitened_samples():
    rng, n = np.random.default_rng(2), np.arange(LENGTH)
    noise = scenes.noise(rng, LENGTH) * np.where(abs(n - 180) < 12, 100, 1) + 300 * np.exp(0.7j * n)
    shape, samples = shape_of(noise[None]), received([0.3, 4], [2, 1j], 0.01) + noise

    def whitened(x):
        return (scipy.signal.lfilter(shape.taps, 1, x) * shape.weights)[..., shape.order :]

    paths = received([0.3, 4], np.eye(2), 0.01)
    expected = np.linalg.lstsq(whitened(paths).T, whitened(samples), rcond=None)[0]
    _, _, gains, *_, model = fit(samples[None], [0.3, 4], 0.01, refine=False, noise=shape)
    np.testing.assert_allclose(gains[0], expected, atol=1e-3)
    np.testing.assert_allclose(gains[0], [2, 1j], atol=0.2)
    np.testing.assert_allclose(model, gains @ paths, atol=1e-2)


def test_pursuit_finds_the_paths_that_are_worth_their_penalty_and_no_other():
    spectrum = np.fft.fft(waveform(np.arange(LENGTH)), 512)
    filters = np.fft.fftshift(spectrum.conj()) / 512 / np.linalg.norm(waveform(np.arange(LENGTH)))
    bank, energy = (
        _kernel.Bank(512, -256, filters[None], LENGTH, 4),
        np.sum(abs(spectrum) ** 2) / 512,
    )
    found = fitter(received([-9.4, 0.2, 3.1, 17.7], [[0.3, 1, 0.5j, 0.01]], 0), [0, 11])
    found.pursue(bank, 0, 1e-3 * energy, 0, 20, 0, [], 0)
    assert found.result()[0] == pytest.approx([-9.4, 0.2, 3.1], abs=0.02)


def test_missing_samples_take_no_part():
    samples = received([1.5], [[2j]], 0)
    samples[0, 150:190] = np.nan
    delays, _, gains, *_ = fit(samples, [1.3])
    assert (delays[0], gains[0, 0]) == pytest.approx((1.5, 2j), abs=1e-3)


def test_the_offset_stays_within_its_range():
    assert fit(received([0], [[1]], 0.004), [0], cfo_range=(-0.001, 0.001))[1] == 0.001


@pytest.mark.parametrize("value", [0, np.nan])
def test_nothing_to_fit_gives_zeros(value):
    _, _, gains, _, unique, energies, model = fit(np.full((1, LENGTH), value, complex), [0, 3])
    assert not np.any([*gains[0], *unique, *energies, *model[0]])


@pytest.mark.parametrize("delays", [[], [np.nan]])
def test_a_bad_guess_is_refused(delays):
    with pytest.raises(ValueError, match=r"path|delay"):
        fit(received([0], [[1]], 0), delays)
