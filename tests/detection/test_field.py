# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver in the field, on random designs. benchmarks/field.py runs these scenes at length."""

import numpy as np
import pytest
from gnuradio import zczseq

from tests.detection import field, scenes
from tests.detection.field_rows import ROWS

TRIALS = 10


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.scene)
def test_a_scene_is_right_and_never_confidently_wrong(row):
    right, wrong, confident = np.sum([row.outcome(seed) for seed in range(TRIALS)], axis=0)
    assert wrong == 0
    assert right >= round(row.right * TRIALS - 0.01)
    assert confident >= round(row.confident * TRIALS - 0.01)


def test_the_frequency_response_is_30_db_cleaner_than_the_channel():
    rng = np.random.default_rng(0)
    errors = [field.response_error_db(rng, field.random_design(rng)) for _ in range(12)]
    assert np.median(errors) < -30


def test_coloured_noise_gives_at_most_twice_the_false_alarms_asked_for(ds57):
    assert field.coloured_false_alarm_ratio(np.random.default_rng(0), ds57, 1e-5, 2 * 10**6) <= 2


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("slotted", [False, True])
def test_senders_in_phase_are_found_though_they_add_up_to_a_comb(slotted, level):
    preamble = scenes.make_format(21, 24, fft_len=504, cp_len=84)
    together = np.pad(5 * sum(map(preamble.waveform, range(5))), (0 if slotted else 1000, 1000))
    samples = together + level * scenes.noise(np.random.default_rng(0), together.size)
    found = (zczseq.detect_slot if slotted else zczseq.detect)(samples, preamble)
    assert sorted(each.index for each in found) == [0, 1, 2, 3, 4]
    assert [each.start for each in found] == pytest.approx([0 if slotted else 1000] * 5, abs=0.1)


def test_users_at_the_start_of_the_zone_leave_no_ghosts_at_its_end():
    rng, preamble = np.random.default_rng(0), scenes.make_format(21, 28, fft_len=1024, cp_len=160)
    for _ in range(20):
        air = field.Air(rng, preamble, 2)
        air.send(70, delay=0), air.send(68, delay=0)
        assert air.trial(slotted=True, false_alarm=1e-6).outcome().confident


def test_a_lone_impulse_is_no_user(ds57):
    assert zczseq.detect_slot(1j * (np.arange(ds57.burst_len) == 700), ds57) == []


@pytest.mark.parametrize(("apart", "senders"), [(64, 2), (64, 3), (10, 3), (40, 3)])
def test_the_ghosts_of_senders_that_start_close_together_are_never_confident(ds57, apart, senders):
    for seed in range(12):
        air = field.Air(np.random.default_rng(seed), ds57)
        for number in range(senders):
            air.send(40, delay=0.3 + number * apart)
        assert not air.trial().outcome().wrong
