"""The kernel's smaller transforms against direct summation."""

import numpy as np
import pytest
from gnuradio.zczseq import _kernel

from tests.detection import scenes


def test_arrays_are_read_as_they_are_meant():
    """A kernel built with too old a pybind11 misreads the arrays of NumPy 2."""
    assert _kernel.present_energy(np.array([1, 2j, 3, np.nan])) == (14, 3)


@pytest.mark.parametrize("count", [1, 5, 1824, 1951, 4000])
@pytest.mark.parametrize("fft_len", [7, 128, 1824])
def test_symbol_dft(fft_len, count):
    samples = scenes.noise(np.random.default_rng(0), 2 * count).reshape(2, -1)
    bins = np.arange(-fft_len // 2, fft_len // 2, 1 if fft_len < 200 else 57)
    found, present = _kernel.SymbolDft(fft_len, bins.tolist()).transform(samples, 0.01)
    turns = np.exp(-1j * np.outer(range(count), 2 * np.pi * bins / fft_len + 0.01))
    assert present == samples.size
    np.testing.assert_allclose(found, samples @ turns, atol=1e-3)


def test_delay_profile():
    rng, bins = np.random.default_rng(1), np.array([-20, -7, 0, 3, 11, 30])
    values, modulation = scenes.noise(rng, 6), scenes.noise(rng, 6)
    profile = _kernel.DelayProfile(100, bins.tolist())
    powers, delays = np.transpose(profile.above(values, modulation, -1))
    direct = np.exp(2j * np.pi * np.outer(delays, bins) / 100) @ (values * modulation.conj())
    np.testing.assert_allclose(powers, np.abs(direct) ** 2, atol=1e-4)
    assert np.diff(np.sort(delays)).max() <= 1
    assert (
        profile.above(values, modulation, powers[3]) == list(zip(powers, delays, strict=True))[:3]
    )


def test_bank_finds_each_peak_of_the_linear_correlation(ds57):
    bursts = np.array([ds57.waveform(index) for index in range(2)])
    bursts /= np.linalg.norm(bursts, axis=1, keepdims=True)
    filters = np.fft.fft(bursts, 5120)[:, np.arange(-1400, 1400)].conj() / 5120
    samples = scenes.delayed(3 * bursts[0], 100.3, 5000) + scenes.delayed(
        2 * bursts[1], 2500.8, 5000
    )
    tuned = samples * np.exp(0.02j * np.arange(5000))
    peaks = _kernel.Bank(5120, -1400, filters).peaks(tuned, 0.02, 3000, 1)
    best = [
        max((p for p in peaks if p[0] == 0), key=lambda p: p[2]),
        *[p for p in peaks if p[0] == 1 and abs(p[1] - 2500) < 2],
    ]
    np.testing.assert_allclose(best, [(0, 100.3, 9), (1, 2500.8, 4)], rtol=0, atol=0.4)


def test_segment_gains():
    model = scenes.noise(np.random.default_rng(2), 50)
    model[40:] = 0
    samples = model * np.repeat([2, -1j, 5], [13, 27, 10])
    gains, energy = _kernel.segment_gains(model, samples, [0, 13, 40, 50])
    assert gains == pytest.approx([2, -1j, 0], abs=1e-5)
    assert energy == pytest.approx(np.sum(np.abs(samples) ** 2))
    with pytest.raises(ValueError, match="edges"):
        _kernel.segment_gains(model, samples, [0, 51])
