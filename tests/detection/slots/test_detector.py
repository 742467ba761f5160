# SPDX-License-Identifier: GPL-3.0-or-later
"""The slot detector as a stream: its fields, where its slots lie, and its arguments."""

import numpy as np
import pytest
from gnuradio import zczseq

from tests.detection import scenes
from tests.detection.slots.trials import periodic

SMALL = scenes.make_format(13, 16, fft_len=416, cp_len=40)
DELAY = 6.5


def slots_at(starts, count):
    """Slot n holds user n % 4, `DELAY` samples late."""
    bursts = (scenes.delayed(SMALL.waveform(n % 4), s + DELAY, count) for n, s in enumerate(starts))
    return sum(bursts) + 0.05 * scenes.noise(np.random.default_rng(0), count)


def detector(period, **options):
    return zczseq.SlotDetector(SMALL, period, false_alarm=1e-9, **options)


def seen(detections):
    return [(found.slot, found.index, round(found.start - DELAY, 1)) for found in detections]


def test_each_user_has_a_channel_to_each_antenna(ds57):
    rng = np.random.default_rng(1)
    channels = np.zeros((8, 3, 16), complex)
    channels[:, :, [2, 9]] = np.exp(2j * np.pi * rng.random((8, 3, 2))) * [1, 0.5]
    samples = [
        sum(periodic(ds57, n, 2.0 * np.arange(16), channels[n, antenna]) for n in range(8))
        for antenna in range(3)
    ]
    found = zczseq.detect_slot(samples + 0.1 * scenes.noise(rng, 3 * 1952).reshape(3, -1), ds57)
    assert [(user.index, user.slot, user.ambiguous) for user in found] == [
        (n, 0, False) for n in range(8)
    ]
    np.testing.assert_allclose([user.response for user in found], channels, atol=0.012)
    for user, channel in zip(found, channels, strict=True):
        assert user.start == pytest.approx(4, abs=0.02)
        assert user.snr_db == pytest.approx(10 * np.log10(1.25 / 0.01), abs=0.5)
        np.testing.assert_allclose(user.paths, [(0, channel[0, 2]), (14, channel[0, 9])], atol=0.05)


def test_repeats_add_their_energy_and_give_each_users_offset():
    rng, preamble = np.random.default_rng(2), scenes.make_format(13, 16, cp_len=20, repeats=8)
    count, offsets = preamble.burst_len, [0.04, -0.03, 0.0, 0.015]
    users = (scenes.burst(rng, preamble, n, n, 30, count, cfo) for n, cfo in enumerate(offsets))
    found = zczseq.detect_slot(sum(users) + scenes.noise(rng, count), preamble, samp_rate=208)
    assert [user.cfo for user in found] == pytest.approx(offsets, abs=0.006)
    weak = scenes.burst(rng, preamble, 2, 3.3, 17, count) + scenes.noise(rng, count)
    assert [user.index for user in zczseq.detect_slot(weak, preamble)] == [2]


def test_detections_compare_by_value_and_cannot_be_changed():
    samples = slots_at([0], 500)
    (found,), (again,) = (zczseq.detect_slot(samples, SMALL) for _ in range(2))
    assert found == again and hash(found) == hash(again)
    assert found != zczseq.detect_slot(2 * samples, SMALL)[0]
    with pytest.raises(ValueError, match="read-only"):
        found.response[0, 0] = 0


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_input_level_does_not_matter(scale):
    (found,) = zczseq.detect_slot(scale * slots_at([0], 500), SMALL)
    assert (found.start, abs(found.gain) / scale) == pytest.approx((DELAY, 1), abs=0.02)


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_a_slot_of_nothing_has_no_users(value):
    assert zczseq.detect_slot(np.full(500, value, complex), SMALL) == []


@pytest.mark.parametrize("size", [1, 97, 10_000])
def test_slots_follow_a_fractional_period_in_any_chunks(size):
    starts = 123 + 700.3 * np.arange(6)
    samples, slots = slots_at(starts, 4200), detector(700.3, offset=123)
    found = [user for n in range(0, 4200, size) for user in slots.process(samples[n : n + size])]
    assert seen(found) == [(n, n % 4, round(start, 1)) for n, start in enumerate(starts)]
    assert found == detector(700.3, offset=123).process(samples)


def test_a_slot_that_the_end_cuts_is_truncated():
    slots = detector(1000)
    found = slots.process(slots_at([0, 1000], 1400)) + slots.flush()
    assert [(user.index, user.truncated) for user in found] == [(0, False), (1, True)]


def test_slots_stay_aligned_after_lost_samples():
    samples, slots = slots_at(range(0, 8000, 1000), 8000), detector(1000, samp_rate=1e3)
    slots.set_time(1_700_000_000, 0.25)
    found = slots.process(samples[:1700]) + slots.set_time(1_700_000_005, 0.95)
    found += slots.process(samples[5700:])
    assert seen(found) == [(0, 0, 0), (1, 1, 1000), (6, 2, 2000), (7, 3, 3000)]
    assert found[2].time == pytest.approx((1_700_000_006, 0.25 + DELAY / 1e3), abs=1e-4)
    assert (slots.gaps, slots.lost_samples) == (1, 4000)


def test_slots_are_placed_by_device_time():
    slots = detector(1000, offset=10, samp_rate=1e6, start_time=(1_600_000_000, 0.0))
    assert slots.process(slots_at([0], 600)) == []
    slots.set_time(1_700_000_000, 0.000_7)
    first = 10**11 + 1
    assert seen(slots.process(slots_at([310, 1310], 2000))) == [
        (first, 0, 910),
        (first + 1, 1, 1910),
    ]


def test_no_slot_comes_before_the_start_time():
    slots = detector(1000, samp_rate=1e3, start_time=(12, 0.0))
    slots.set_time(10, 0.0)
    assert seen(slots.process(slots_at([0, 1000, 2000, 3000], 4000))) == [
        (0, 2, 2000),
        (1, 3, 3000),
    ]


def test_a_mark_places_one_slot_or_all_that_follow():
    samples = slots_at([300.5, 1300.5, 2303, 3303], 4000)
    once, periodic_slots = (detector(period, offset=100, marked=True) for period in (None, 1000))
    for slots in once, periodic_slots:
        slots.mark(200.5)
        slots.mark(2203)
    assert seen(once.process(samples)) == [(0, 0, 300.5), (1, 2, 2303)]
    assert seen(periodic_slots.process(samples)) == [
        (0, 0, 300.5),
        (1, 1, 1300.5),
        (2, 2, 2303),
        (3, 3, 3303),
    ]


def test_indices_narrow_the_report():
    assert seen(detector(500, indices=[1]).process(slots_at([0, 500], 1000))) == [(1, 1, 500)]


def test_a_prefix_shorter_than_the_zone_is_warned_of():
    preamble = scenes.make_format(57, 16)
    with pytest.warns(UserWarning, match="cp_len of 15"):
        (found,) = zczseq.detect_slot(np.roll(preamble.waveform(3), 5), preamble)
    assert (found.index, found.start) == (3, 5)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: zczseq.detect_slot(np.ones(455, complex), SMALL), "whole burst of 456"),
        (lambda: zczseq.detect_slot(np.ones((500, 2), complex), SMALL), "antennas × samples"),
        (lambda: zczseq.detect_slot(np.ones(500), SMALL), "complex"),
        (lambda: zczseq.detect_slot(np.ones(500, complex), ["ds57"]), "preamble"),
        (lambda: zczseq.detect_slot(np.ones(500, complex), SMALL, false_alarm=1), "false_alarm"),
        (lambda: detector(455), "period"),
        (lambda: detector(None), "period is needed"),
        (lambda: detector(500, offset=-1e9), "offset"),
        (lambda: detector(500, antennas=0), "antennas"),
        (lambda: detector(500, marked=True, start_time=(0, 0)), "only one"),
        (lambda: detector(500, antennas=2).process(np.ones(9, complex)), "each of 2 antennas"),
    ],
)
def test_a_bad_argument_is_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
