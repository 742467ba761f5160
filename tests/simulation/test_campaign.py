# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses
import math

import pytest
from gnuradio import zczseq
from gnuradio.zczseq.simulation import Campaign, Channel
from gnuradio.zczseq.simulation.scenes import Receiver, Scene

from tests.simulation.support import SMALL, results_of


def test_every_combination_is_run_once_and_in_order():
    designs = {"a": SMALL, "b": dataclasses.replace(SMALL, cp_len=20)}
    channels = [Channel.awgn(), Channel.tdl(1e-6)]
    results = results_of(
        designs, snr_db=[3, 1, 3], cfo=[0, 50], users=[1, 2], channels=channels, trials=1
    )
    assert [(r.design, r.channel, r.users, r.cfo, r.snr_db) for r in results] == [
        (design, channel, users, cfo, snr)
        for design in "ab"
        for channel in ("awgn", "tdl")
        for users in (1, 2)
        for cfo in (0, 50)
        for snr in (3, 1)
    ]
    assert {result.max_cfo for result in results} == {50}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"slotted": True, "antennas": 4},
        {"channels": Channel.rayleigh()},
        {"false_alarm": 1e-4},
        {"per_subcarrier": True},
    ],
)
def test_the_default_snrs_span_the_curve(settings):
    first, *_, last = results_of(trials=1, **settings)
    assert first.ideal_detection_rate < 0.1 and last.ideal_detection_rate > 0.99


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"designs": "ds57"}, "must be a zczseq.Preamble"),
        ({"snr_db": []}, "snr_db is empty"),
        ({"snr_db": float("nan")}, "snr_db must be"),
        ({"users": 5}, "users of design must be a whole number from 1 to 4"),
        ({"cfo": 6e5}, "half the sample rate"),
        ({"channels": "awgn"}, r"Channel.rayleigh\(\)"),
        ({"channels": Channel.tdl(3)}, "in seconds"),
        ({"channels": Channel.tdl(1e-6), "samp_rate": 1}, "`samp_rate`"),
        ({"false_alarm": 100}, "false_alarm must be"),
        ({"antennas": 0}, "antennas must be"),
        ({"slotted": True, "max_cfo": -10}, "max_cfo must be"),
        ({"designs": []}, "empty list"),
        ({"designs": {}}, "designs is empty"),
        ({"designs": [SMALL, dataclasses.replace(SMALL, samp_rate=2e6)]}, "different sample rates"),
        ({"doppler": 100}, "needs a channel that fades"),
        ({"doppler": 1e4, "channels": Channel.rayleigh()}, "exceeds the subcarrier spacing"),
        ({"delays": [0, -1e-6]}, "delays must be"),
        ({"delays": 5}, "smaller delay, in seconds"),
        ({"tolerance": 0}, "tolerance must be"),
        ({"tolerance": 1e-6, "samp_rate": 1}, "`samp_rate`"),
        ({"indices": 4}, "indices of design must be a whole number from 0 to 3"),
        ({"indices": [0, 1], "users": 3}, "users of design must be a whole number from 1 to 2"),
        ({"trials": 0, "noise": 0}, "nothing to do"),
        ({"snr_db": range(-200, 200), "cfo": range(1000)}, "over 100,000 points"),
    ],
)
def test_a_mistake_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        Campaign(**{"designs": SMALL} | settings)


def test_echoes_that_the_design_cannot_hold_get_a_warning():
    with pytest.warns(UserWarning, match="later than design allows.*RMS"):
        Campaign(SMALL, channels=Channel.tdl(14e-6))


def test_users_beyond_the_zone_get_a_warning():
    with pytest.warns(UserWarning, match="up to 20 samples late, beyond the zone of design, 14"):
        Campaign(SMALL, slotted=True, delays=[0, 20e-6])


def test_only_a_fading_channel_is_run_at_each_doppler_shift():
    channels = [Channel.awgn(), Channel.rayleigh()]
    results = results_of(snr_db=-30, channels=channels, doppler=[5, 50], trials=1)
    assert [(r.channel, r.doppler) for r in results] == [
        ("awgn", 0),
        ("rayleigh", 5),
        ("rayleigh", 50),
    ]


def test_slots_are_searched_in_offset_only_when_asked():
    cfo = 1.5e6 / SMALL.fft_len  # one and a half subcarriers
    settings = {"slotted": True, "snr_db": 15, "cfo": cfo, "trials": 20}
    (plain,), (wide,) = results_of(**settings), results_of(max_cfo=1.2 * cfo, **settings)
    assert (plain.max_cfo, wide.max_cfo) == (0, 1.2 * cfo)
    assert wide.detection_rate.value == 1
    assert wide.cfo_rms.value < cfo / 20


def test_a_free_running_search_gains_from_antennas():
    snr_db = 13 - 10 * math.log10(SMALL.burst_len)
    (one,), (four,) = (results_of(snr_db=snr_db, antennas=n, trials=30) for n in (1, 4))
    assert one.detection_rate.value < 0.5 < 0.9 < four.detection_rate.value


def test_a_scene_keeps_the_key_under_which_checkpoints_hold_it():
    receiver = Receiver(zczseq.preset("ds57"), 1e6, 0.0, 1e-12, False, 1)
    assert Scene(receiver, Channel.rayleigh(), 1).key == "681b04ab703f2fee"
    assert Scene(receiver, Channel("rayleigh", line_of_sight=True), 1).key != "681b04ab703f2fee"
