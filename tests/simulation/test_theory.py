# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.simulation import Channel, theory
from gnuradio.zczseq.simulation.fading import Fading
from gnuradio.zczseq.simulation.scenes import Receiver, Scene
from scipy import stats


def scene(preamble, energy_db, channel=None, antennas=1, false_alarm=1e-9):
    receiver = Receiver(preamble, 1e6, 0, false_alarm, False, antennas)
    snr_db = energy_db - 10 * np.log10(preamble.burst_len)
    return Scene(receiver, channel or Channel.awgn(), 1, 0, snr_db)


def test_the_ideal_detector_against_albersheims_equation(ds57):
    a, b = np.log(0.62 / (1e-6 / 8)), np.log(0.9 / 0.1)
    needed_db = 10 * np.log10(a + 0.12 * a * b + 1.7 * b)  # good to 0.2 dB
    rates = [
        theory.ideal_detection_rate(scene(ds57, needed_db + error, false_alarm=1e-6))
        for error in (-0.2, 0.2)
    ]
    assert rates[0] < 0.9 < rates[1]


@pytest.mark.parametrize("antennas", [1, 3])
@pytest.mark.parametrize(
    "channel", [Channel.awgn(), Channel.rayleigh(), Channel("two", [0, 8e-6], [1, 1])]
)
def test_the_ideal_detector_against_one_that_is_drawn(ds57, channel, antennas):
    rng = np.random.default_rng(1)

    def gaussian(*shape):
        return rng.normal(0, 0.5**0.5, (200_000, antennas, *shape, 2)) @ [1, 1j]

    threshold = np.quantile(np.sum(np.abs(gaussian()) ** 2, axis=1), 1 - 0.04 / 8)
    # Paths a whole number of chips apart within the zone are orthogonal, so their energies add.
    gains = np.abs(gaussian(len(channel.delays))) ** 2 @ channel.powers if channel.fading else 1
    statistic = np.sum(np.abs(np.sqrt(4 * gains) + gaussian()) ** 2, axis=1)
    ideal = theory.ideal_detection_rate(scene(ds57, 10 * np.log10(4), channel, antennas, 0.04))
    assert ideal == pytest.approx(np.mean(statistic > threshold), abs=0.015)


def test_the_ideal_detector_gathers_a_gain_that_changes_within_the_burst(ds57):
    still, rng = scene(ds57, 19, Channel.rayleigh()), np.random.default_rng(1)
    seconds = np.linspace(0, ds57.burst_len / 1e6, 16)
    gains = [
        np.mean(np.abs(Fading(still.channel, 500, rng).gains(seconds)) ** 2) for _ in range(2000)
    ]
    drawn = np.mean(stats.ncx2.sf(-2 * np.log(1e-9 / 8), 2, 2 * 10**1.9 * np.array(gains)))
    moving = theory.ideal_detection_rate(dataclasses.replace(still, doppler=500))
    assert theory.ideal_detection_rate(still) + 0.1 < moving == pytest.approx(drawn, abs=0.02)


def test_the_ideal_snr_in_rayleigh_fading_against_its_closed_form(ds57):
    energy = np.log(1e-9 / 8) / np.log(0.99) - 1
    snr_db = theory.ideal_snr_db(scene(ds57, 0, Channel.rayleigh()), 0.01)
    assert snr_db == pytest.approx(10 * np.log10(energy / ds57.burst_len), abs=0.02)


def test_a_list_shares_its_false_alarms_between_all_its_sequences(ds57):
    receiver = Receiver((ds57, zczseq.preset("ds133")), 1e6, 0, 1e-9, False, 1)
    assert theory.ideal_threshold(receiver) == pytest.approx(-2 * np.log(1e-9 / 20))


def test_the_bounds_against_the_textbooks(ds57):
    timing, cfo = theory.cramer_rao_bounds(scene(ds57, 30, antennas=2))
    bandwidth, duration = np.std(ds57.bins) / ds57.fft_len, ds57.burst_len / np.sqrt(12) / 1e6
    assert timing == pytest.approx(1 / (2 * np.pi * bandwidth * np.sqrt(2 * 2000)), rel=0.03)
    assert cfo == pytest.approx(1 / (2 * np.pi * duration * np.sqrt(2 * 2000)), rel=0.03)
    assert theory.cramer_rao_bounds(scene(ds57, 30, Channel.rayleigh())) is None
