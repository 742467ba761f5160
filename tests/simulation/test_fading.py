# SPDX-License-Identifier: GPL-3.0-or-later
"""The fading against theory, as the paths' gains and as it reaches the antennas."""

import functools

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.simulation import Channel
from gnuradio.zczseq.simulation.fading import Fading
from gnuradio.zczseq.simulation.frames import Frame
from gnuradio.zczseq.simulation.scenes import Receiver, Scene
from scipy import special, stats


@functools.cache
def gains_of(name):
    """Links × paths, at one time."""
    channel, rng = Channel.profile(name), np.random.default_rng(1)
    return np.array([Fading(channel, 100, rng).gains(np.array([0.003]))[0] for _ in range(3000)])


@pytest.fixture(scope="module")
def received():
    """Trials × antennas × 200 µs of gain: a strong tone on DC shows the channel itself."""
    tone = zczseq.custom_preamble([0], [1], fft_len=100, repeats=2)
    receiver = Receiver(tone, 1e6, 0, 1e-3, True, 2)
    frame = Frame(Scene(receiver, Channel.rayleigh(), 1, 0, 80, doppler=5000, delays=(0.0,)))
    rng = np.random.default_rng(1)
    return np.array([frame.draw(rng)[0][:, frame.lead :][:, :200] for _ in range(1000)]) / 1e4


def test_each_path_has_its_power_and_fades_alone():
    gains, powers = gains_of("TDLC300"), np.array(Channel.profile("TDLC300").powers)
    scaled = gains / np.sqrt(powers)
    assert scaled.T @ scaled.conj() / len(gains) == pytest.approx(np.eye(12), abs=0.07)


def test_a_line_of_sight_gives_rices_distribution():
    k = 10**1.33  # TDL-D's factor
    first = gains_of("TDL-D")[:, :2].sum(axis=1)  # the ray, and the fading path at its delay
    scale = np.sqrt(np.mean(np.abs(first) ** 2) / (2 * (k + 1)))
    assert stats.kstest(np.abs(first) / scale, "rice", [np.sqrt(2 * k)]).pvalue > 0.01


def test_the_envelope_has_rayleighs_distribution_down_to_its_deep_fades(received):
    assert stats.kstest(np.abs(received[:, :, 77]).ravel(), "rayleigh", [0, 0.5**0.5]).pvalue > 0.01
    assert np.mean(np.abs(received) ** 2 < 0.01) == pytest.approx(stats.expon.cdf(0.01), rel=0.2)


def test_the_gain_changes_within_a_burst_as_jakes_spectrum_has_it(received):
    correlation = np.mean(received * received[:, :, :1].conj(), axis=(0, 1))
    assert correlation == pytest.approx(special.j0(2 * np.pi * 5000e-6 * np.arange(200)), abs=0.06)


def test_antennas_and_trials_fade_independently(received):
    for one, other in (received[:, 0], received[:, 1]), (received[1:, 0], received[:-1, 0]):
        assert abs(np.mean(one * other.conj())) < 0.06
        assert np.mean(np.abs(one * other) ** 2) == pytest.approx(1, abs=0.15)


def test_moving_paths_arrive_at_their_delays_with_their_powers():
    pulse = zczseq.custom_preamble(range(64), np.ones(64), fft_len=64)  # 8 in its first sample
    channel = Channel("two", [0, 5e-6], [3, 1])
    receiver, rng = Receiver(pulse, 1e6, 0, 1e-3, True, 8), np.random.default_rng(1)
    frame = Frame(Scene(receiver, channel, 1, 0, 80, doppler=1000, delays=(2e-6,)))
    samples = np.array([frame.draw(rng)[0][:, frame.lead :][:, :9] for _ in range(150)]) / 8e4
    profile = np.mean(np.abs(samples) ** 2, axis=(0, 1))
    assert profile == pytest.approx([0, 0, 0.75, 0, 0, 0, 0, 0.25, 0], rel=0.1, abs=1e-6)
