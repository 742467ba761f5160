# SPDX-License-Identifier: GPL-3.0-or-later
"""Every user at once. benchmarks/slots.py runs these scenes at length."""

import numpy as np
import pytest
from gnuradio import zczseq

from tests.detection import scenes
from tests.detection.slots import trials

FORMATS = scenes.slot_formats()
SOME = [FORMATS[0], FORMATS[4], FORMATS[5]]  # a difference set, repeats, resource blocks


@pytest.mark.parametrize("preamble", FORMATS)
@pytest.mark.parametrize("trial", [trials.one_user, trials.all_users, trials.near_and_far])
def test_the_users_sent_are_found_and_no_other(trial, preamble):
    rng = np.random.default_rng(1)
    assert sum(trial(rng, preamble) for _ in range(50)) >= 49


@pytest.mark.filterwarnings("ignore:cp_len")
@pytest.mark.parametrize("trial", [trials.one_user, trials.near_and_far])
@pytest.mark.parametrize(
    "preamble",
    [scenes.make_format(13, 32, fft_len=832), scenes.make_format(120, 12, range(12), cp_len=32)],
    ids=["no prefix", "a tone at half the sample rate"],
)
def test_awkward_layouts_give_no_false_users(trial, preamble):
    rng = np.random.default_rng(1)
    assert sum(trial(rng, preamble) for _ in range(50)) >= 49


def test_a_rich_channel_does_not_leak_into_false_users():
    rng = np.random.default_rng(2)
    assert np.mean([trials.rich_channel(rng, preamble) for preamble in FORMATS * 15]) >= 0.9


@pytest.mark.parametrize(
    ("preamble", "antennas"), [*zip(SOME, [1, 1, 1], strict=True), (SOME[0], 3)]
)
def test_empty_slots_give_the_false_alarms_asked_for(preamble, antennas):
    rng = np.random.default_rng(3)
    assert 0.4 <= trials.false_alarm_ratio(rng, preamble, 0.1, 1500, antennas) <= 1.3


@pytest.mark.parametrize("preamble", FORMATS)
def test_whole_chip_channels_are_exact_however_many_taps_they_have(preamble):
    rng, subbands = np.random.default_rng(4), preamble.interlace.subbands
    for taps in 1, 3, subbands - 1, subbands:
        assert trials.whole_chip_error_db(rng, preamble, taps) < -100


@pytest.mark.parametrize("preamble", SOME)
def test_other_users_cost_a_channel_estimate_under_3_db(preamble):
    rng = np.random.default_rng(5)
    together, alone = sum(trials.response_errors(rng, preamble) for _ in range(4))
    assert 10 * np.log10(together / alone) < 3


@pytest.mark.parametrize("preamble", [FORMATS[0], FORMATS[5]])
def test_two_antennas_are_2_db_more_sensitive_than_one(preamble):
    rng = np.random.default_rng(6)
    one, two = (
        np.mean([trials.is_found(rng, preamble, energy_db, antennas) for _ in range(500)])
        for energy_db, antennas in [(12, 1), (10, 2)]
    )
    assert 0.5 < one <= two


def test_a_tone_on_a_used_subcarrier_is_no_user(ds57):
    rng = np.random.default_rng(7)
    tones = (30 * scenes.background(rng, ds57, 2000, "a tone") for _ in range(20))
    assert not any(zczseq.detect_slot(tone + scenes.noise(rng, 2000), ds57) for tone in tones)


@pytest.mark.parametrize(("number", "taps", "seed"), [(1, 1, 83), (1, 3, 98), (3, 1, 93)])
def test_whole_chips_are_exact_though_they_look_like_colour_or_noise(number, taps, seed):
    preamble = scenes.slot_formats()[number]
    assert trials.whole_chip_error_db(np.random.default_rng(seed), preamble, taps) < -100
