import numpy as np
import pytest
from gnuradio.zczseq import _kernel

from tests.detection import scenes

TONES = np.random.default_rng(0).uniform(-0.4, 0.4, 30)
LENGTH = 403


def waveform(times):
    """Smooth at both ends, so that it is known exactly at any delay."""
    window = np.exp(-(((times - 200) / 50) ** 2))
    return window * np.exp(2j * np.pi * np.multiply.outer(times, TONES)).sum(axis=-1)


def fit(samples, delays, cfo=0.0, cfo_range=(-1, 1), steps=15):
    fine = waveform(np.arange(LENGTH) + np.arange(8)[:, None] / 8)
    return _kernel.fit(samples, fine, delays, cfo, (-30, 30), cfo_range, 0.5, steps)


def received(delays, gains, cfo):
    n = np.arange(LENGTH)
    return np.asarray(gains) @ waveform(n - np.c_[delays]) * np.exp(1j * cfo * n)


def test_finds_delays_offset_and_the_gains_at_each_antenna():
    gains = [[1, 0.3j], [-0.5, 0.8]]
    samples = received([-2.37, 4.81], gains, 0.004)
    delays, cfo, found, _, energy, model = fit(samples, [-2.1, 5.0])
    assert delays == pytest.approx([-2.37, 4.81], abs=1e-4)
    assert cfo == pytest.approx(0.004, abs=1e-6)
    np.testing.assert_allclose(found, np.ravel(gains), atol=2e-4)
    assert energy == pytest.approx(np.sum(np.abs(samples) ** 2), rel=1e-5)
    np.testing.assert_allclose(model, samples, atol=2e-3)


def test_without_steps_it_is_linear_least_squares():
    samples = scenes.noise(np.random.default_rng(1), LENGTH)
    shapes = received([0.3, 1.2], np.eye(2), 0.01).T
    _, _, gains, worths, energy, _ = fit(samples[None], [0.3, 1.2], 0.01, steps=0)
    np.testing.assert_allclose(gains, np.linalg.lstsq(shapes, samples, rcond=None)[0], rtol=1e-3)
    alone = np.abs(np.vdot(shapes[:, 1], samples)) ** 2 / np.sum(np.abs(shapes[:, 1]) ** 2)
    assert worths[0] == pytest.approx(energy - alone, rel=1e-3)


def test_missing_samples_take_no_part():
    samples = received([1.5], [[2j]], 0)
    samples[0, 150:190] = np.nan
    delays, _, gains, _, _, model = fit(samples, [1.3])
    assert (delays[0], gains[0]) == pytest.approx((1.5, 2j), abs=1e-3)
    assert not model[0, 150:190].any()


def test_the_offset_stays_within_its_range():
    assert fit(received([0], [[1]], 0.004), [0], cfo_range=(-0.001, 0.001))[1] == 0.001


@pytest.mark.parametrize("value", [0, np.nan])
def test_nothing_to_fit_gives_zeros(value):
    _, _, gains, worths, energy, model = fit(np.full((1, LENGTH), value, complex), [0, 3])
    assert not np.any([*gains, *worths, energy, *model[0]])


@pytest.mark.parametrize("delays", [[], [np.nan], [1e13]])
def test_a_bad_guess_is_refused(delays):
    with pytest.raises(ValueError, match=r"path|delay"):
        fit(received([0], [[1]], 0), delays)
