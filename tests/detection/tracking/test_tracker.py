# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding and following slots of which only the period is known."""

import numpy as np
import pytest
from gnuradio import zczseq

from tests.detection import scenes
from tests.detection.tracking.streams import stream

DS57, PERIOD = zczseq.preset("ds57"), 10_000
SUBCARRIER = 1 / DS57.fft_len


@pytest.fixture
def rng():
    return np.random.default_rng(16)


def tracked(samples, period=PERIOD, preamble=DS57, **options):
    tracker = zczseq.SlotTracker(preamble, period, antennas=len(samples), **options)
    return tracker, tracker.process(samples) + tracker.flush()


def who(found):
    return [(each.slot, each.index) for each in found]


def everyone(slots, senders):
    return [(slot, index) for slot in slots for index in sorted(senders(slot))]


@pytest.mark.parametrize(("ppm", "period"), [(0, 2000), (-150, 10_000.4), (190, 300_000)])
def test_every_slot_is_found_from_the_first_while_the_clock_drifts(rng, ppm, period):
    delays, slots = {1: 0, 4: 11.3, 6: 19.8}, 40 if period < 1e5 else 8
    samples, starts = stream(rng, DS57, slots, period, lambda _: delays, ppm=ppm, cfo=1.7)
    tracker, found = tracked(samples, period, max_cfo=2 * SUBCARRIER)
    assert who(found) == everyone(range(slots), lambda _: delays)
    assert not any(each.ambiguous or each.truncated for each in found)
    for each in found:
        middle = ppm * 1e-6 * DS57.burst_len / 2  # a stretched burst matches best at its middle
        assert each.start == pytest.approx(starts[each.slot] + delays[each.index] + middle, abs=0.1)
        assert each.cfo / SUBCARRIER == pytest.approx(1.7, abs=0.03)
    assert tracker.drift_ppm == pytest.approx(ppm, abs=0.3)
    assert [(event.locked, event.slot) for event in tracker.take_events()] == [(True, 0)]
    assert tracker.diagnoses == {}


def test_gains_are_those_of_the_plain_slot_detector(rng):
    samples, _ = stream(rng, DS57, 6, PERIOD, lambda _: {2: 3.3}, cfo=-2.2, antennas=2)
    _, found = tracked(samples, max_cfo=3 * SUBCARRIER)
    plain = zczseq.SlotDetector(DS57, PERIOD, offset=695, antennas=2, max_cfo=3 * SUBCARRIER)
    for ours, theirs in zip(found, plain.process(samples), strict=True):
        assert ours.gain == pytest.approx(theirs.gain, rel=0.01)
        np.testing.assert_allclose(ours.frequency_response, theirs.frequency_response, rtol=0.01)


@pytest.mark.parametrize("name", ["ds57", "nru15-0"])
def test_all_sequences_at_once_are_told_apart(rng, name):
    preamble = zczseq.preset(name)
    delays = {index: index % 3 * 1.1 for index in range(preamble.size)}
    samples, _ = stream(rng, preamble, 6, PERIOD, lambda _: delays, ppm=30)
    assert who(tracked(samples, preamble=preamble)[1]) == everyone(range(6), lambda _: delays)


def test_senders_may_take_turns(rng):
    def senders(slot):
        return {slot % 8: 2.5 * (slot * 3 % 8)}

    samples, _ = stream(rng, DS57, 40, PERIOD, senders, ppm=60)
    tracker, found = tracked(samples)
    assert who(found) == everyone(range(40), senders)
    assert tracker.drift_ppm == pytest.approx(60, abs=1)


def test_the_zone_makes_room_for_a_newcomer_at_its_own_offset(rng):
    first, _ = stream(rng, DS57, 30, PERIOD, lambda _: {0: 0})
    second, _ = stream(rng, DS57, 30, PERIOD, lambda slot: {5: -24} if slot > 10 else {}, cfo=7)
    tracker, found = tracked(first + second, max_cfo=8 * SUBCARRIER)
    assert who(found) == everyone(range(30), lambda slot: [0, 5] if slot > 10 else [0])
    assert not any(each.ambiguous for each in found)
    assert tracker.diagnoses == {}


def test_a_weak_user_is_found_in_a_strong_one_s_slots(rng):
    def senders(_):
        return {0: 0, 3: [(9, [10 ** (-26 / 20)])]}

    samples, _ = stream(rng, DS57, 30, PERIOD, senders, ppm=10)
    assert sum(each.index == 3 for each in tracked(samples)[1]) >= 27


def test_a_fade_is_ridden_out_and_a_long_silence_loses_the_lock(rng):
    def senders(slot):
        return {} if 10 <= slot < 25 or 30 <= slot < 70 else {2: 0}

    samples, _ = stream(rng, DS57, 80, PERIOD, senders, ppm=100)
    tracker, found = tracked(samples)
    assert who(found) == everyone(range(80), senders)
    events = [(event.locked, event.slot) for event in tracker.take_events()]
    assert events == [(True, 0), (False, 29), (True, 70)]


@pytest.mark.parametrize("jump", [-4000, -500, -64, 45, 200, 1000, 3000])
def test_a_jump_in_timing_gives_no_ghosts_and_a_new_lock(rng, jump):
    def senders(slot):
        return {2: 0, 3: 5} if slot < 10 else {2: jump, 3: jump + 5}

    samples, starts = stream(rng, DS57, 20, PERIOD, senders, offset=5000)
    tracker, found = tracked(samples)
    assert who(found) == everyone(range(20), senders)
    for each in found:
        assert each.start == pytest.approx(
            starts[each.slot] + senders(each.slot)[each.index], abs=0.1
        )
    assert [event.locked for event in tracker.take_events()] == [True, False, True]
    assert tracker.diagnoses == {}


def test_an_overflow_and_skipped_samples_keep_the_lock_and_the_numbers(rng):
    samples, _ = stream(rng, DS57, 60, PERIOD, lambda _: {2: 0}, ppm=-80)
    tracker = zczseq.SlotTracker(DS57, PERIOD, samp_rate=1e6)
    found = tracker.set_time(100, 0.0) + tracker.process(samples[:, :105_000])
    found += tracker.set_time(100, 0.396543) + tracker.process(samples[:, 396_543:455_000])
    found += tracker.skip(50_000) + tracker.process(samples[:, 505_000:]) + tracker.flush()
    assert [each.slot for each in found] == [*range(11), *range(40, 46), *range(51, 60)]
    assert found[-1].time[1] == pytest.approx(700.3e-6 + 0.59 * (1 - 80e-6), abs=2e-7)
    assert len(tracker.take_events()) == 1


def test_how_the_stream_is_cut_does_not_matter(rng):
    samples, _ = stream(rng, DS57, 12, PERIOD, lambda slot: {1: 0 if slot < 6 else 700}, ppm=40)
    tracker, found = zczseq.SlotTracker(DS57, PERIOD), []
    for chunk in np.split(samples[0], np.sort(rng.integers(samples.shape[1], size=90))):
        found += tracker.process(chunk)
    assert found + tracker.flush() == tracked(samples)[1]


@pytest.mark.parametrize("given", [2000, 5000, 6666.67, 9990, 10_300, 15_000, 20_000])
def test_a_wrong_period_is_named_with_the_right_one(rng, given):
    samples, _ = stream(rng, DS57, 24, PERIOD, lambda _: {1: 0, 2: 4})
    tracker, _ = tracked(samples, given, samp_rate=1e6)
    assert "every 10,000 samples (10 ms)" in tracker.diagnoses["wrong_period"]


@pytest.mark.parametrize("delay", [50, 128, 700, 5000])
def test_a_sender_outside_the_zone_is_named_and_leaves_no_ghosts(rng, delay):
    samples, _ = stream(rng, DS57, 8, PERIOD, lambda _: {1: 0, 2: [(delay, [0.7])]})
    tracker, found = tracked(samples)
    assert who(found) == everyone(range(8), lambda _: [1])
    assert "index 2 arrives" in tracker.diagnoses["outside_zone"]


def test_indices_choose_what_is_locked_on(rng):
    samples, _ = stream(rng, DS57, 8, PERIOD, lambda _: {1: 0, 2: 3, 5: 4000})
    tracker, found = tracked(samples, indices=[5])
    assert who(found) == everyone(range(8), lambda _: [5])
    assert tracker.diagnoses == {}


def test_noise_gives_no_lock(rng):
    tracker, found = tracked(scenes.noise(rng, 4_000_000)[np.newaxis], 2000)
    assert (found, tracker.locked, tracker.drift_ppm, tracker.diagnoses) == ([], False, None, {})


@pytest.mark.parametrize(
    ("name", "count", "zone"), [("ds57", 8, 28), ("ds133", 9, 14), ("nru15-0", 9, 14)]
)
def test_a_crowd_that_fills_the_zone_is_locked_on(name, count, zone):
    preamble, rng = zczseq.preset(name), np.random.default_rng(5)
    delays = dict(
        zip(
            rng.permutation(preamble.size)[:count].tolist(),
            rng.uniform(0, zone, count),
            strict=True,
        )
    )
    samples, _ = stream(rng, preamble, 8, 8000, lambda _: delays, ppm=5, energy_db=35)
    tracker, found = tracked(samples, 8000, preamble)
    assert who(found) == everyone(range(8), lambda _: delays)
    assert tracker.diagnoses == {}


def test_the_drift_may_change(rng):
    samples, _ = stream(rng, DS57, 60, PERIOD, lambda slot: {1: max(slot - 30, 0)})
    tracker, found = tracked(samples)
    assert len(found) == 60
    assert tracker.drift_ppm == pytest.approx(100, abs=2)


def test_a_stretched_burst_leaves_no_ghosts_and_hides_no_weak_user(rng):
    def senders(_):
        return {0: 0, 3: [(9, [0.01])]}

    samples, _ = stream(rng, DS57, 10, PERIOD, senders, ppm=190, energy_db=62)
    assert who(tracked(samples)[1]) == everyone(range(10), senders)


def test_a_sender_may_be_retuned(rng):
    before, _ = stream(rng, DS57, 20, PERIOD, lambda slot: {1: 0} if slot < 9 else {})
    after, _ = stream(rng, DS57, 20, PERIOD, lambda slot: {} if slot < 9 else {1: 0}, cfo=7.3)
    assert len(tracked(before + after, indices=[1], max_cfo=8 * SUBCARRIER)[1]) == 20


def test_two_radios_with_one_index_are_named(rng):
    one, _ = stream(rng, DS57, 8, PERIOD, lambda _: {1: 0})
    other, _ = stream(rng, DS57, 8, PERIOD, lambda _: {1: [(6, [0.7])]}, cfo=1.5)
    tracker, _ = tracked(one + other, max_cfo=2 * SUBCARRIER)
    assert "index 1 arrives twice" in tracker.diagnoses["same_index"]
