# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector as a stream: its fields, its chunks, its breaks and its arguments."""

import dataclasses
import tracemalloc
import warnings

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.detection.receiver import Receiver

from tests.detection import scenes

SMALL = scenes.make_format(13, 16, fft_len=256, cp_len=24)


def busy_scene(preamble, seed=0):
    """Lone, overlapping, echoed, touching and cut-off bursts, and a missing sample."""
    rng, length = np.random.default_rng(seed), preamble.burst_len
    count = 30 * length
    sent = [(0, -0.2, 40), (1, 3.1, 19), (2, 8.3, 50), (3, 8.7, 30), (1, 14, 40), (1, 14.02, 43)]
    sent += [(0, 19, 60), (0, 20, 60), (2, 24.5, 35), (3, 29.3, 45)]
    bursts = (scenes.burst(rng, preamble, n, at * length, db, count) for n, at, db in sent)
    samples = (sum(bursts) + scenes.noise(rng, count)).astype(np.complex64)
    samples[25 * length] = np.nan
    return samples


def in_chunks(detector, samples, sizes):
    chunks = np.split(samples, np.cumsum(sizes)[np.cumsum(sizes) < samples.size])
    return [found for chunk in chunks for found in detector.process(chunk)] + detector.flush()


def with_bursts(preamble, starts, count, index=1):
    samples = 0.1 * scenes.noise(np.random.default_rng(1), count)
    for start in starts:
        samples[start : start + preamble.burst_len] += preamble.waveform(index)
    return samples


def test_the_fields_describe_the_burst(ds57):
    gain, cfo, rate = 0.5 * np.exp(0.7j), 900.0, 10e6
    turns = np.exp(2j * np.pi * cfo / rate * (np.arange(9000) - 3000.25))
    burst = scenes.delayed(gain * ds57.waveform(3), 3000.25, 9000) * turns
    samples = burst + 0.05 * scenes.noise(np.random.default_rng(0), 9000)
    (found,) = zczseq.detect(samples, ds57, samp_rate=rate)
    assert (found.index, found.preamble, found.time) == (3, 0, None)
    assert not found.ambiguous and not found.truncated
    assert found.start == pytest.approx(3000.25, abs=0.01)
    assert found.cfo == pytest.approx(cfo, abs=20)
    assert found.gain == pytest.approx(gain, abs=0.01)
    assert found.snr_db == pytest.approx(20, abs=0.3)
    assert found.score == pytest.approx(1 / (1 + 128 / 100 / ds57.burst_len), abs=3e-4)
    assert found.paths == ((0, found.gain),)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.index = 4


def test_paths_hold_each_echo_with_its_gain(ds57):
    echoes = [(0, 0.5), (7.5, 1j), (90.25, -0.3)]
    samples = sum(scenes.delayed(g * ds57.waveform(2), 3000 + d, 9000) for d, g in echoes)
    (found,) = zczseq.detect(samples + 0.02 * scenes.noise(np.random.default_rng(0), 9000), ds57)
    np.testing.assert_allclose(found.paths, echoes, atol=0.02)


@pytest.mark.parametrize("delay", np.arange(-0.5, 0.51, 0.05))
def test_the_start_follows_a_fractional_delay(ds57, delay):
    (found,) = zczseq.detect(scenes.delayed(ds57.waveform(0), 500 + delay, 3000), ds57)
    assert found.start == pytest.approx(500 + delay, abs=1e-3)


@pytest.mark.parametrize("max_cfo", [0, 2.5])
@pytest.mark.parametrize("size", [1, 7, 300, 4096, 10**6, "random"])
def test_chunks_do_not_matter(size, max_cfo):
    samples = busy_scene(SMALL)
    options = {"samp_rate": 256, "max_cfo": max_cfo, "false_alarm": 1e-4}
    sizes = np.random.default_rng(1).integers(0, 900, 99) if size == "random" else [size] * 9000
    whole = zczseq.detect(samples, SMALL, **options)
    assert len(whole) >= 9
    assert in_chunks(zczseq.StreamDetector(SMALL, **options), samples, sizes) == whole


def test_threads_do_not_matter(ds57):
    samples = np.tile(busy_scene(ds57), 6)
    alone = zczseq.detect(samples, ds57, false_alarm=1e-5)
    assert len(alone) > 40
    assert zczseq.detect(samples, ds57, false_alarm=1e-5, threads=3) == alone


def test_a_detection_comes_within_the_stated_latency():
    samples, detector = busy_scene(SMALL), zczseq.StreamDetector(SMALL)
    waits = []
    for chunk in np.array_split(samples, samples.size // 10):
        settled = detector.settled
        for found in detector.process(chunk):
            assert found.start >= settled or found.truncated
            waits.append(detector.position - chunk.size - found.start)
        assert detector.position - detector.settled <= detector.latency
    assert len(waits) >= 6 and max(waits) <= detector.latency


@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf), 1e30])
def test_a_bad_sample_costs_only_the_burst_that_it_touches(ds57, bad):
    clean = with_bursts(ds57, [1000, 4000, 7000], 12_000)
    spoiled = clean.copy()
    spoiled[[999, 3500, 5000, 8952]] = bad
    found = zczseq.detect(spoiled, ds57)
    assert [(round(d.start), d.truncated) for d in found] == [(1000, 0), (4000, 1), (7000, 0)]
    assert all(np.isfinite([d.start, d.cfo, d.gain, d.snr_db, d.score]).all() for d in found)


def test_silence_leaves_every_value_finite(ds57):
    samples = np.concatenate([ds57.waveform(0), np.zeros(20_000), ds57.waveform(1)])
    found = zczseq.detect(samples, ds57)
    assert [(d.index, round(d.start), d.truncated) for d in found] == [(0, 0, 0), (1, 21_952, 0)]
    assert all(np.isfinite([d.start, d.cfo, d.gain, d.snr_db, d.score]).all() for d in found)
    assert zczseq.detect(np.zeros(50_000, np.complex64), ds57) == []
    assert zczseq.detect([], ds57) == []


def test_positions_stay_exact_far_into_a_stream(ds57):
    samples, first = scenes.delayed(ds57.waveform(0), 500.3, 3000), 2**40
    (found,) = in_chunks(zczseq.StreamDetector(ds57, first_sample=first), samples, [1000])
    assert found.start - first == pytest.approx(500.3, abs=1e-3)


def test_memory_stays_flat(ds57):
    chunk, detector = with_bursts(ds57, [1000, 30_000], 2**16), zczseq.StreamDetector(ds57)
    tracemalloc.start()
    used = [(detector.process(chunk), tracemalloc.get_traced_memory()[0])[1] for _ in range(100)]
    tracemalloc.stop()
    assert max(used[50:]) < max(used[:20]) + 100_000


@pytest.fixture
def calls(monkeypatch):
    """Grows by one for each hit that is examined."""
    examine, calls = Receiver.examine, []
    monkeypatch.setattr(Receiver, "examine", lambda *a, **k: calls.append(1) or examine(*a, **k))
    return calls


def test_rounding_errors_cost_no_work(ds57, calls):
    samples = np.tile(np.pad(0.35 * ds57.waveform(1), (0, 3048)), 20)
    assert len(zczseq.detect(samples, ds57)) == 20
    assert len(calls) <= 20


def test_the_work_is_bounded_on_any_input(calls):
    rng, count = np.random.default_rng(0), 20 * SMALL.burst_len
    pile = (scenes.burst(rng, SMALL, n % 4, rng.uniform(0, count), 40, count) for n in range(400))
    with pytest.warns(zczseq.ReceiverWarning, match="unexamined"):
        zczseq.detect(sum(pile), SMALL, samp_rate=256, max_cfo=2.5, false_alarm=1e-2)
    assert 20 < len(calls) <= 32 * (20 + 8)


def test_no_burst_is_fitted_across_a_flush(ds57):
    samples, detector = with_bursts(ds57, [1000, 6000], 9000), zczseq.StreamDetector(ds57)
    found = in_chunks(detector, samples[:2500], []) + in_chunks(detector, samples[2500:], [])
    assert [(round(d.start), d.truncated) for d in found] == [(1000, True), (6000, False)]


def test_time_is_exact_at_unix_times_and_a_jump_counts_the_loss(ds57):
    detector = zczseq.StreamDetector(ds57, samp_rate=1e6)
    samples = scenes.delayed(ds57.waveform(0), 500.25, 5000)
    detector.set_time(1_700_000_000, 0.999_9)
    found = detector.process(samples) + detector.set_time(1_700_000_001, 0.5)
    found += in_chunks(detector, samples, [])
    assert [d.time[0] for d in found] == [1_700_000_001] * 2
    assert [d.time[1] for d in found] == pytest.approx([400.25e-6, 0.500_500_25], abs=1e-9)
    assert (detector.gaps, detector.lost_samples) == (1, 495_100)


def test_settings_change_between_chunks(ds57):
    rng, detector = np.random.default_rng(2), zczseq.StreamDetector(ds57, samp_rate=1824)
    samples = scenes.burst(rng, ds57, 4, 1000, 24, 30_000, cfo=2) + scenes.noise(rng, 30_000)
    assert detector.process(samples) == []
    detector.max_cfo = 2.5
    assert [(d.index, round(d.start), round(d.cfo)) for d in detector.process(samples)] == [
        (4, 31_000, 2)
    ]
    strict, detector.false_alarm = detector.threshold, 1e-3
    assert detector.threshold < strict
    assert len(detector.process(scenes.noise(rng, 60_000))) > 3


def test_the_best_score_shows_how_near_the_threshold_the_input_comes(ds57):
    detector = zczseq.StreamDetector(ds57)
    detector.process(with_bursts(ds57, [1000], 30_000))
    assert detector.take_best_score() > 0.8
    detector.process(with_bursts(ds57, [], 30_000))
    assert 0.03 < detector.take_best_score() < detector.threshold


def test_indices_narrow_the_report_and_not_the_search(ds57):
    samples = with_bursts(ds57, [1000], 9000, 2) + with_bursts(ds57, [5000], 9000, 6)
    assert [d.index for d in zczseq.detect(samples, ds57, indices=[6, 0])] == [6]


def test_other_dtypes_and_strides_are_converted(ds57):
    samples = with_bursts(ds57, [1000], 4000)
    (expected,) = zczseq.detect(samples, ds57)
    strided, backwards = samples.repeat(2)[::2], samples[::-1].copy()[::-1]
    for form in samples.astype(complex), samples.astype(">c8"), strided, backwards, list(samples):
        assert zczseq.detect(form, ds57) == [expected]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"samples": np.ones(9, np.float32)}, "complex, not float32"),
        ({"samples": np.ones(9, np.int16)}, "complex, not int16"),
        ({"samples": np.ones((2, 3, 9), complex)}, "one axis"),
        ({"samples": np.ones((500, 2), complex)}, "at most 64 antennas"),
        ({"preamble": "ds57"}, "preamble must be"),
        ({"preamble": []}, "empty list"),
        ({"preamble": scenes.make_format(3, 1, [0, 1])}, "at least 4 subcarriers"),
        ({"preamble": scenes.make_format(1, 64, [0], repeats=20_000)}, "at most 1,048,576"),
        ({"samp_rate": 0}, "samp_rate"),
        ({"max_cfo": -1}, "max_cfo"),
        ({"max_cfo": 5e3}, "Is samp_rate set"),
        ({"false_alarm": 0}, "false_alarm"),
        ({"false_alarm": np.nan}, "false_alarm"),
        ({"indices": [4]}, "indices"),
        ({"indices": []}, "indices is empty"),
        ({"threads": 0}, "threads"),
    ],
)
def test_a_bad_argument_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        zczseq.detect(**{"samples": np.zeros(9, complex), "preamble": SMALL} | arguments)


def test_a_set_of_lookalikes_warns_once_and_a_good_set_does_not(ds57):
    lookalikes = scenes.resource_block_formats()[1]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        zczseq.detect(with_bursts(ds57, [0], 3000), ds57)
        in_chunks(zczseq.StreamDetector(lookalikes), with_bursts(lookalikes, [0], 3000), [9] * 9)
    assert [warning.category for warning in caught] == [zczseq.AmbiguousDesignWarning]


def test_a_preamble_listed_twice_is_ambiguous(ds57):
    with pytest.warns(zczseq.AmbiguousDesignWarning, match="listed twice"):
        (found,) = zczseq.detect(with_bursts(ds57, [500], 3000), [ds57, ds57])
    assert found.ambiguous
