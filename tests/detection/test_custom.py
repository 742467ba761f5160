# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver on any tones and values, and on a cell's cyclic shifts."""

import dataclasses

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.detection.slots import reader
from gnuradio.zczseq.detection.template import template_of

from tests import standard
from tests.detection import custom, scenes
from tests.detection.custom import FORMAT_0, LTE_CELL, SHORT_CELL

pytestmark = pytest.mark.filterwarnings(
    "ignore::gnuradio.zczseq.AmbiguousDesignWarning", "ignore::gnuradio.zczseq.ReceiverWarning"
)
ROOT_129 = zczseq.prach_preamble([129], 13, fft_len=1536, cp_len=198)


def slot_of(rng, preamble, *users, antennas=1):
    """Noise, and a burst for each (index, start, energy in dB) with an offset in subcarriers."""
    count = preamble.burst_len
    rows = [
        scenes.noise(rng, count)
        + sum(scenes.burst(rng, preamble, *u[:3], count, *u[3:]) for u in users)
        for _ in range(antennas)
    ]
    return np.array(rows)


@pytest.mark.parametrize("design", custom.DESIGNS)
def test_every_scene_once(design):
    rng = np.random.default_rng(1)
    outcomes = {
        name: custom.trial(rng, custom.DESIGNS[design], **scene)
        for name, scene in custom.SCENES.items()
    }
    assert [name for name, outcome in outcomes.items() if outcome.is_misleading] == []
    assert sum(outcome.is_right for outcome in outcomes.values()) >= len(outcomes) - 1


@pytest.mark.parametrize("cut", [None, (10, 10)])
@pytest.mark.parametrize("name", ["lte_prach7.ci16", "lte_prach0.txt"])
def test_a_recorded_burst_is_the_one_right_preamble_of_64(shared_data, name, cut):
    recording = custom.recorded(shared_data)[name]
    recording = recording.cut(*cut) if cut else recording
    (found,) = recording.detect()
    assert (found.index, found.ambiguous) == (recording.index, False)
    assert found.start == pytest.approx(recording.start, abs=1)
    assert found.cfo == pytest.approx(recording.cfo, abs=30)


def test_shifts_that_are_cut_to_the_same_samples_are_ambiguous():
    rng = np.random.default_rng(2)
    samples = scenes.noise(rng, 900) + scenes.burst(rng, LTE_CELL, 17, -400, 50, 900)
    (found,) = zczseq.detect(samples, LTE_CELL)
    assert found.index in range(14, 21)
    assert found.ambiguous


@pytest.mark.parametrize("chips", [0, 12.3])
def test_a_user_at_either_edge_of_its_zone_is_not_its_neighbour(chips):
    rng, start = np.random.default_rng(3), chips * FORMAT_0.chip_len
    for energy_db in [17] * 10 + [60]:
        (user,) = zczseq.detect_slot(slot_of(rng, FORMAT_0, (32, start, energy_db)), FORMAT_0)
        assert (user.index, user.start) == (32, pytest.approx(start, abs=0.6))


@pytest.mark.parametrize("apart", [-1, 1, 2])
@pytest.mark.parametrize("start", [5, 17])
def test_a_far_weaker_user_of_a_nearby_shift_is_neither_an_echo_nor_phase_noise(apart, start):
    samples = slot_of(np.random.default_rng(11), ROOT_129, (20, 5, 55), (20 + apart, start, 30))
    assert {user.index for user in zczseq.detect_slot(samples, ROOT_129)} == {20, 20 + apart}


def test_a_transmitters_faults_are_no_confident_users():
    rng = np.random.default_rng(12)
    for _ in range(5):
        sent = scenes.through_a_real_transmitter(rng, ROOT_129.waveform(20))
        burst = scenes.burst(rng, ROOT_129, 20, 11, 45, ROOT_129.burst_len, waveform=sent)
        found = zczseq.detect_slot(burst + scenes.noise(rng, burst.size), ROOT_129)
        assert [user.index for user in found if not user.ambiguous] == [20]


@pytest.mark.parametrize(("cfo", "energy_db"), [(0.32, 35), (0.32, 55), (0.45, 40), (1, 60)])
def test_an_offset_beyond_max_cfo_adds_no_users_along_the_ridge(cfo, energy_db):
    rng = np.random.default_rng(13)
    for _ in range(4):
        found = zczseq.detect_slot(slot_of(rng, ROOT_129, (20, 9, energy_db, cfo)), ROOT_129)
        assert [user.index for user in found] == [20]


@pytest.mark.parametrize("cfo", [0.25, 0.5, 0.75])
def test_a_slot_finds_a_burst_of_few_tones_at_any_offset(cfo):
    rng = np.random.default_rng(14)
    values = np.exp(2j * np.pi * rng.random(12))
    comb = zczseq.custom_preamble(range(-24, 24, 4), values, fft_len=64, cp_len=32, repeats=2)
    samples = slot_of(rng, comb, (0, 3, 50, cfo))
    (user,) = zczseq.detect_slot(samples, comb, samp_rate=64, max_cfo=1.2)
    assert user.cfo == pytest.approx(cfo, abs=0.01)


@pytest.mark.parametrize("values", [np.eye(32)[3], np.r_[30, np.ones(31)]])
def test_a_sequence_that_is_little_but_a_carrier_is_refused(values):
    with pytest.raises(ValueError, match="sequence 0 has its power on about 1 of its tones"):
        zczseq.detect(np.zeros(99, complex), zczseq.custom_preamble(range(32), values, fft_len=64))


def test_a_sequence_twice_is_refused():
    first, second = np.exp(2j * np.pi * np.random.default_rng(15).random((2, 32)))
    with pytest.raises(ValueError, match="sequences 0 and 2 differ only by a gain"):
        zczseq.custom_preamble(range(32), [first, second, -2 * first], fft_len=64)


def test_every_preamble_of_a_cell_at_once():
    rng = np.random.default_rng(4)
    users = [(index, rng.uniform(0, 20), 35) for index in range(64)]
    found = zczseq.detect_slot(slot_of(rng, FORMAT_0, *users), FORMAT_0)
    assert [user.index for user in found] == list(range(64))
    assert [user.start for user in found] == pytest.approx([u[1] for u in users], abs=0.3)


def test_a_ridge_is_settled_by_max_cfo_and_else_flagged():
    rng, options = np.random.default_rng(5), {"samp_rate": LTE_CELL.fft_len}
    for _ in range(6):
        samples = slot_of(rng, LTE_CELL, (20, 100, 25, 0.38))
        (user,) = zczseq.detect_slot(samples, LTE_CELL, max_cfo=0.4, **options)
        assert (user.index, round(user.start), user.ambiguous) == (20, 100, False)
        (user,) = zczseq.detect_slot(samples, LTE_CELL, max_cfo=1, **options)
        assert user.ambiguous


@pytest.mark.parametrize(("image_db", "indices"), [(-32, [3]), (-15, [3, 11])])
def test_a_radios_image_is_not_the_conjugate_root_but_a_stronger_one_is(image_db, indices):
    rng = np.random.default_rng(6)
    burst = scenes.burst(rng, LTE_CELL, 3, 20, 65, LTE_CELL.burst_len)
    samples = scenes.noise(rng, burst.size) + burst + 10 ** (image_db / 20) * burst.conj()
    found = zczseq.detect_slot(samples, LTE_CELL, samp_rate=1536, max_cfo=0.1)
    assert [user.index // 7 for user in found] == [index // 7 for index in indices]


@pytest.mark.parametrize("make", [*standard.EACH, lambda: FORMAT_0])
def test_the_reported_channel_is_the_one_that_was_sent(make):
    preamble, gain = make(), 0.5 - 0.3j
    index, delay = preamble.size - 1, 2 * preamble.chip_len
    samples = gain * scenes.delayed(preamble.waveform(index), delay, preamble.burst_len)
    samples += 1e-3 * scenes.noise(np.random.default_rng(7), samples.size)
    (user,) = zczseq.detect_slot(samples, preamble)
    assert (user.index, user.start) == (index, pytest.approx(delay, abs=0.02))
    np.testing.assert_allclose(user.frequency_response[0], gain, atol=0.02)
    assert user.response[0, 2] == pytest.approx(gain, abs=0.02)
    if preamble.bins.size > np.ptp(preamble.bins):  # with gaps in the band, a path has sidelobes
        assert np.abs(np.delete(user.response[0], 2)).max() < 0.02


def test_a_slot_takes_a_list_of_unequal_bursts(ds57):
    rng, short = np.random.default_rng(8), standard.uneven()
    samples = scenes.noise(rng, ds57.burst_len) + scenes.burst(rng, short, 2, 2, 45, ds57.burst_len)
    found = zczseq.detect_slot(samples, [ds57, short])
    assert [(user.preamble, user.index) for user in found] == [(1, 2)]


def test_a_zone_beyond_the_next_shift_is_warned_of():
    wide = zczseq.custom_preamble(
        SHORT_CELL.bins, SHORT_CELL.sequence_set.modulation[:6], fft_len=256, cp_len=72, zone=72
    )
    with pytest.warns(UserWarning, match="after 42.3.* looks like itself or another"):
        zczseq.SlotDetector(wide, 1000)


@pytest.mark.parametrize("make", [standard.pss, standard.uneven, standard.cell])
def test_ghost_levels_are_those_of_direct_summation(make):
    preamble = make()
    delays = np.arange(0, preamble.fft_len, 0.25)
    turns = np.exp(2j * np.pi * np.outer(preamble.bins, delays) / preamble.fft_len)
    values = preamble.sequence_set.modulation / preamble.bins.size**0.5
    levels = np.abs((values[:, np.newaxis] * values.conj()) @ turns).max(axis=2)
    expected = levels[~np.eye(preamble.size, dtype=bool)].max()
    assert template_of(preamble).ghost_of_another == pytest.approx(expected, abs=0.02)


def _interlaces():
    presets = (zczseq.preset(f"nru15-{k}") for k in range(2))
    return [dataclasses.replace(each, cp_len=288, repeats=2) for each in presets]


@pytest.mark.parametrize(
    ("preamble", "antennas", "max_cfo", "energy_db"),
    [
        (FORMAT_0, 1, 0, 11),
        (SHORT_CELL, 2, 0.1, 9),
        (standard.uneven(), 1, 0.6, 11),
        (custom.DESIGNS["a comb each"], 1, 0, 10),
        (_interlaces(), 1, 0, 11),
    ],
)
def test_the_screen_passes_the_users_of_the_full_search(
    monkeypatch, preamble, antennas, max_cfo, energy_db
):
    rng, one = np.random.default_rng(9), preamble[1] if isinstance(preamble, list) else preamble
    users = [
        (1, rng.uniform(0, one.zone / 2), energy_db, rng.uniform(-1, 1) * max_cfo)
        for _ in range(60)
    ]
    samples = np.hstack([slot_of(rng, one, user, antennas=antennas) for user in users])
    options = {"antennas": antennas, "samp_rate": one.fft_len, "max_cfo": max_cfo}
    screened = zczseq.SlotDetector(preamble, one.burst_len, **options).process(samples)
    monkeypatch.setattr(reader, "screen_of", lambda *_: None)
    searched = zczseq.SlotDetector(preamble, one.burst_len, **options).process(samples)
    assert 10 < len(searched) < 55
    assert set(screened) <= set(searched)
    assert len(screened) >= len(searched) - 1


def test_the_screen_keeps_noise_from_the_full_search_but_not_interference(monkeypatch):
    searches, search = [], reader.SlotSearch
    monkeypatch.setattr(reader, "SlotSearch", lambda *a: searches.append(a) or search(*a))
    rng, length = np.random.default_rng(10), FORMAT_0.burst_len
    assert len(zczseq.SlotDetector(FORMAT_0, length).process(scenes.noise(rng, 2000 * length))) <= 7
    assert len(searches) <= 12
    weak = slot_of(rng, FORMAT_0, (9, 5, 20))[0]
    for hiding in 30 * np.exp(0.4j * np.arange(length)), 100.0 * (np.arange(length) // 40 == 20):
        assert [user.index for user in zczseq.detect_slot(weak + hiding, FORMAT_0)] == [9]
