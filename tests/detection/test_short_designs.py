# SPDX-License-Identifier: GPL-3.0-or-later
"""Single sequences on adjacent tones, as LTE, Wi-Fi and channel sounders send them."""

import numpy as np
import pytest
from gnuradio import zczseq

from tests.detection import scenes


def lone(values, **layout):
    return scenes.make_format(1, len(values), [0], long=values, **layout)


PSS = lone(zczseq.zadoff_chu(63, 25), fft_len=128, cp_len=9)


@pytest.mark.parametrize("level", [0, 1.4])
@pytest.mark.parametrize("max_cfo", [0, 7e3, 100e3])
def test_a_wider_search_loses_no_symbol_of_an_ofdm_stream(level, max_cfo):
    rng = np.random.default_rng(0)
    spectra = np.zeros((20 * 13, 128), complex)
    spectra[:, np.arange(-36, 37)] = level * 1j ** rng.integers(4, size=(len(spectra), 73))
    symbols = np.fft.ifft(spectra, norm="forward")[:, np.arange(-9, 128)] / np.sqrt(63)
    symbols[6::13] = PSS.waveform(0)
    samples = scenes.delayed(symbols.ravel(), 0.4, symbols.size)
    samples += 0.64 * scenes.noise(rng, samples.size)
    samples *= np.exp(2j * np.pi * 6e3 / 1.92e6 * np.arange(samples.size))
    found = zczseq.detect(samples, PSS, samp_rate=1.92e6, max_cfo=max_cfo)
    assert [each.start for each in found] == pytest.approx(137 * np.arange(6, 260, 13), abs=1.5)


def test_one_symbol_of_a_repeated_preamble_is_flagged_or_left_out():
    rng = np.random.default_rng(0)
    preamble = lone(rng.choice([1, -1], 53), fft_len=64, cp_len=32, repeats=2)
    burst = preamble.waveform(0)
    frames = [
        [np.zeros(400), burst, 0.7 * scenes.noise(rng, 320), burst[16:96], scenes.noise(rng, 640)]
        for _ in range(20)
    ]
    samples = np.concatenate([part for frame in frames for part in frame])
    found = zczseq.detect(samples + 0.03 * scenes.noise(rng, samples.size), preamble)
    confident = [round(each.start) for each in found if not each.ambiguous]
    assert confident == list(range(400, samples.size, 1600))


@pytest.mark.parametrize("root", [1, 7])
def test_a_looped_sequence_gives_one_event_a_period_with_its_paths(root):
    chips, channel = zczseq.zadoff_chu(255, root), np.zeros(12, complex)
    channel[[0, 3, 11]] = 1, 0.5j, 0.2
    preamble = lone(np.fft.fftshift(np.fft.fft(chips, norm="ortho")))
    samples = np.convolve(np.pad(np.tile(chips, 10), 300), channel)
    samples += 0.03 * scenes.noise(np.random.default_rng(0), samples.size)
    found = zczseq.detect(samples, preamble)
    assert [round(each.start) for each in found] == list(range(300, 2850, 255))
    assert all([round(delay) for delay, _ in each.paths] == [0, 3, 11] for each in found)


@pytest.mark.parametrize("dc_db", [-10, 0, 10, 30])
def test_a_receivers_dc_hides_no_symbol(dc_db):
    samples = 0.1 * scenes.noise(np.random.default_rng(0), 20_000) + 10 ** (dc_db / 20)
    starts = list(range(500, 19_500, 980))
    for start in starts:
        samples[start : start + PSS.burst_len] += PSS.waveform(0)
    assert [round(each.start) for each in zczseq.detect(samples, PSS)] == starts


@pytest.mark.parametrize("empty", [[31], range(0, 63, 2), range(20, 43)])
def test_a_lone_sequence_may_leave_tones_empty(empty, tmp_path):
    tones = np.array(zczseq.zadoff_chu(63, 25))
    tones[list(empty)] = 0
    zczseq.save(lone(tones, fft_len=128, cp_len=9), tmp_path / "lone.json")
    preamble = zczseq.load(tmp_path / "lone.json")
    spectrum = np.fft.fft(preamble.waveform(0)[9:], norm="forward")
    np.testing.assert_allclose(spectrum[preamble.bins], tones / np.linalg.norm(tones), atol=1e-6)
    samples = 0.05 * scenes.noise(np.random.default_rng(0), 2000)
    samples[500:637] += 0.5j * preamble.waveform(0)
    (found,) = zczseq.detect(samples, preamble)
    (user,) = zczseq.detect_slot(samples[500:], preamble)
    assert (found.start, user.start) == pytest.approx((500, 0), abs=0.05)
    assert (found.gain, user.gain, user.response[0, 0]) == pytest.approx([0.5j] * 3, abs=0.03)
