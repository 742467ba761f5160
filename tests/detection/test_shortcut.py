# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernel's shortcut for clear bursts agrees with the full receiver, and does take them."""

import dataclasses

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.detection import receiver
from gnuradio.zczseq.detection.slots import reader
from gnuradio.zczseq.detection.stream import scan

from tests.detection import busy, scenes

DESIGNS = [zczseq.preset("ds57"), zczseq.preset("ds133")]


@pytest.fixture
def in_full(monkeypatch):
    """The bursts that the full receiver has reported."""
    bursts, estimate = [], receiver.Receiver.estimate

    def counted(self, found, level):
        bursts.append(found)
        return estimate(self, found, level)

    monkeypatch.setattr(receiver.Receiver, "estimate", counted)
    return bursts


def both_ways(monkeypatch, detect):
    quick = detect()
    for module in scan, reader:
        monkeypatch.setattr(module, "shortcut_of", lambda *_: None)
    return quick, detect()


def error(ours, theirs):
    return np.sum(np.abs(ours - theirs) ** 2) / np.sum(np.abs(theirs) ** 2)


@pytest.mark.parametrize("preamble", DESIGNS)
@pytest.mark.parametrize(
    ("period", "energy_db", "antennas", "cfo", "repeats"),
    [
        (3, 22, 1, 0, 1),
        (1, 30, 1, 0.2, 1),
        (3, 30, 3, 2.3, 1),
        (3, 30, 8, 0, 1),
        (3, 60, 1, -0.1, 1),
        (3, 30, 2, 1.1, 2),
        (1, 40, 1, 0.02, 7),
    ],
)
def test_lone_paths_in_a_stream(
    monkeypatch, in_full, preamble, period, energy_db, antennas, cfo, repeats
):
    preamble = dataclasses.replace(preamble, repeats=repeats)
    samples, sent = busy.bursts(preamble, 12, period, energy_db=energy_db, antennas=antennas)
    samples = samples * np.exp(2j * np.pi * cfo / preamble.fft_len * np.arange(samples.shape[1]))
    options = {"samp_rate": preamble.fft_len, "max_cfo": 1.1 * abs(cfo)}
    quick, full = both_ways(monkeypatch, lambda: zczseq.detect(samples, preamble, **options))
    assert len(in_full) <= len(sent) + 1
    assert [each.index for each in quick] == [each.index for each in full] == sent
    deviation = 10 ** (-energy_db / 20)
    for ours, theirs in zip(quick, full, strict=True):
        assert (ours.start, ours.cfo) == pytest.approx((theirs.start, theirs.cfo), abs=deviation)
        assert ours.gain == pytest.approx(theirs.gain, rel=2 * deviation)
        assert ours.snr_db == pytest.approx(theirs.snr_db, abs=0.1 + 10 * deviation)
        assert ours.score == pytest.approx(theirs.score, abs=0.05)
        assert (ours.ambiguous, ours.truncated) == (theirs.ambiguous, theirs.truncated)


@pytest.mark.parametrize(("preamble", "rate"), list(zip(DESIGNS, [8e6, 4e6], strict=True)))
def test_fading_within_the_zone_in_a_stream(monkeypatch, in_full, preamble, rate):
    samples, sent = busy.bursts(preamble, 20, 3, energy_db=40, profile=("EVA", rate))
    quick, full = both_ways(monkeypatch, lambda: zczseq.detect(samples, preamble))
    assert len(in_full) <= len(sent) + 2
    assert [each.index for each in quick] == sent
    for ours, theirs in zip(quick, full, strict=True):
        assert ours.start == pytest.approx(theirs.start, abs=preamble.chip_len)
        turns = np.exp(2j * np.pi * preamble.bins / preamble.fft_len * (theirs.start - ours.start))
        # At 40 dB, each of the two is some 25 dB cleaner than the channel, or more.
        assert error(ours.frequency_response * turns, theirs.frequency_response) < 2 * 10**-2.5


@pytest.mark.parametrize("preamble", DESIGNS)
@pytest.mark.parametrize("users", [1, 8])
def test_slots(monkeypatch, in_full, preamble, users):
    samples, sent = busy.slots(preamble, users, 8)
    quick, full = both_ways(
        monkeypatch, lambda: zczseq.SlotDetector(preamble, preamble.burst_len).process(samples)
    )
    assert len(in_full) <= len(sent) + users
    assert [each.index for each in quick] == [each.index for each in full] == sent
    for ours, theirs in zip(quick, full, strict=True):
        assert (ours.slot, ours.start) == pytest.approx((theirs.slot, theirs.start), abs=0.05)
        assert ours.gain == pytest.approx(theirs.gain, rel=0.06)
        assert error(ours.response, theirs.response) < 3e-3
        assert not ours.response.flags.writeable


@pytest.mark.parametrize("name", ["nru15-0", "nru30-3"])
def test_fading_on_resource_blocks(monkeypatch, in_full, name):
    preamble = zczseq.preset(name)
    samples, sent = busy.bursts(preamble, 20, 3, energy_db=35, profile=("EPA", 30.72e6))
    quick, full = both_ways(monkeypatch, lambda: zczseq.detect(samples, preamble))
    assert len(in_full) <= len(sent) + 3
    assert [each.index for each in quick] == sent
    # A ghost would be 17 samples off.
    assert [each.start for each in quick] == pytest.approx([each.start for each in full], abs=3)


@pytest.mark.parametrize("repeats", [1, 5])
def test_bursts_without_noise(in_full, ds57, repeats):
    preamble = dataclasses.replace(ds57, repeats=repeats)
    starts = 2 * preamble.burst_len * np.arange(1, 9) + np.linspace(0, 1, 8)
    count = 20 * preamble.burst_len
    samples = sum(scenes.delayed(2j * preamble.waveform(n), s, count) for n, s in enumerate(starts))
    found = zczseq.detect(samples, preamble)
    assert not in_full
    assert [(each.index, len(each.paths)) for each in found] == [(n, 1) for n in range(8)]
    assert [each.start for each in found] == pytest.approx(starts, abs=1e-3)
    assert [each.gain for each in found] == pytest.approx([2j] * 8, abs=1e-3)


@pytest.mark.parametrize("subbands", [-1, 1])
def test_an_offset_of_a_whole_subband_is_not_taken_for_a_delay(subbands):
    preamble, rng = scenes.make_format(31, 26, fft_len=1024, cp_len=112), np.random.default_rng(0)
    samples = scenes.burst(rng, preamble, 2, 1500.3, 32, 5000, 31 * subbands)
    (found,) = zczseq.detect(samples + scenes.noise(rng, 5000), preamble, samp_rate=1024)
    assert (found.start, found.cfo) == pytest.approx((1500.3, 31 * subbands), abs=0.2)


@pytest.mark.parametrize("repeats", [2, 12])
def test_one_symbol_of_a_longer_preamble_in_the_list_is_no_clear_burst(ds57, repeats):
    longer = dataclasses.replace(ds57, repeats=repeats)
    samples, sent = busy.bursts(longer, 12, 3, energy_db=35)
    found = zczseq.detect(samples, [ds57, longer])
    assert [(each.preamble, each.index) for each in found] == [(1, index) for index in sent]


def test_two_symbols_that_share_a_prefix_are_not_two_confident_bursts(ds57):
    samples, _ = busy.bursts(dataclasses.replace(ds57, repeats=2), 1, 3, energy_db=35)
    assert sum(not each.ambiguous for each in zczseq.detect(samples, ds57)) <= 1


def test_a_weak_burst_under_a_clear_one_is_still_found(ds57):
    samples, (index,) = busy.bursts(ds57, 1, 3, energy_db=50)
    start, other = 1.6 * ds57.burst_len, (index + 3) % 8
    samples += scenes.burst(np.random.default_rng(1), ds57, other, start, 19, samples.shape[1])
    found = zczseq.detect(samples, ds57)
    assert [each.index for each in found] == [index, other]
    assert found[1].start == pytest.approx(start, abs=0.5)


def test_chunks_and_threads_change_nothing_in_busy_air(ds57):
    faded = busy.bursts(ds57, 40, 3, profile=("EVA", 8e6))[0]
    samples = np.concatenate([faded, busy.bursts(ds57, 60, 1)[0]], axis=1)
    whole, detector = zczseq.detect(samples, ds57), zczseq.StreamDetector(ds57)
    chunks = np.array_split(samples, 531, axis=1)
    assert len(whole) == 100
    assert [
        each for chunk in chunks for each in detector.process(chunk)
    ] + detector.flush() == whole
    assert zczseq.detect(samples, ds57, threads=3) == whole
