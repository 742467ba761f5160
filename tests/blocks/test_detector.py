# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector block: what it finds, and what it writes."""

import cmath
import json

import numpy as np
import pytest
from gnuradio import blocks, channels, digital, gr, zczseq
from gnuradio.zczseq.cli import main

from tests.blocks import support
from tests.blocks.scenes import detect_in_flowgraph, places, scene


def test_200_bursts_through_the_stock_channel_model(ds57):
    rng = np.random.default_rng(2)
    starts = np.cumsum(rng.integers(ds57.burst_len + 200, 3 * ds57.burst_len, 200))
    indices, gains = rng.integers(8, size=200), 10 ** (np.linspace(-5, 40, 200) / 20)
    sent = scene(ds57, zip(indices, starts, rng.permutation(gains), strict=True), noise=0)
    found, _ = detect_in_flowgraph(ds57, sent, before=[channels.channel_model(1.0, noise_seed=7)])
    assert [burst["index"] for burst in found] == indices.tolist()
    np.testing.assert_allclose([burst["start"] for burst in found], starts - 3, atol=1)


@pytest.mark.parametrize("passthrough", [True, False])
def test_finds_bursts_on_the_first_and_the_last_sample(ds57, passthrough, tmp_path):
    samples = scene(ds57, [(1, 0), (6, 50_000)], tail=0)
    samples.tofile(tmp_path / "samples")
    for _ in range(20):  # the end of a stream is a race between threads
        top, block = gr.top_block(), zczseq.detector(ds57, passthrough=passthrough)
        top.connect(blocks.file_source(8, str(tmp_path / "samples")), block)
        if passthrough:
            top.connect(block, blocks.null_sink(8))
        heard = support.listen(top, block)
        support.run(top)
        assert places(heard()) == [(1, 0), (6, 50_000)]


@pytest.mark.parametrize("length", [0, 1, 2, 1000, 700_000])
def test_samples_and_upstream_tags_pass_unchanged(ds57, length):
    samples = support.noise(length)
    samples[1::300_000] = np.nan
    marks = [(offset, offset) for offset in sorted({0, length // 2, length - 1}) if length]
    _, sink = detect_in_flowgraph(ds57, samples, [support.tag(at, "mark", v) for at, v in marks])
    np.testing.assert_array_equal(np.array(sink.data(), np.complex64), samples)
    assert support.tags(sink, "mark") == marks


def test_message_and_tag_hold_the_fields_that_detect_gives(ds57):
    samples = scene(ds57, [(4, 3000.7, 0.5j)])
    (expected,) = zczseq.detect(samples, ds57, samp_rate=1e6)
    (message,), sink = detect_in_flowgraph(ds57, samples, samp_rate=1e6)
    np.testing.assert_equal(support.tags(sink, "zcz_start"), [(3001, message)])
    assert np.shape(message["frequency_response"]) == (1, ds57.bins.size)
    assert set(message) == set(vars(expected)) - {"time"}
    for name, value in message.items():
        np.testing.assert_allclose(value, getattr(expected, name), rtol=1e-6, err_msg=name)
    assert message["ambiguous"] is message["truncated"] is False


def test_a_burst_cut_by_the_streams_start_is_tagged_on_sample_0(ds57):
    (message,), sink = detect_in_flowgraph(ds57, scene(ds57, [(2, 0)])[100:])
    assert message["truncated"]
    np.testing.assert_equal(support.tags(sink, "zcz_start"), [(0, message)])


def test_takes_the_options_of_detect(ds57):
    other = zczseq.Preamble(zczseq.SequenceSet(zczseq.Interlace(13, 16, [0, 1, 3, 9])), 256, 32)
    samples = scene(ds57, [(1, 500), (2, 5000)], tail=9000)
    samples[10_000:][: other.burst_len] += other.waveform(2)
    found, _ = detect_in_flowgraph([ds57, other], samples, indices=iter([2]), threads=2)
    assert places(found) == [(2, 5000), (2, 10_000)]
    assert [burst["preamble"] for burst in found] == [0, 1]


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
def test_agrees_with_the_file_tool_at_any_input_level(ds57, scale, tmp_path, capsys):
    samples = scene(ds57, [(0, 700.3), (7, 9000)], noise=1)
    scores = [found.score for found in zczseq.detect(samples, ds57)]
    (samples * np.float32(scale)).tofile(tmp_path / "scaled.cf32")
    assert main(["detect", "ds57", str(tmp_path / "scaled.cf32"), "--json"]) == 0
    in_file = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    for found in in_file, detect_in_flowgraph(ds57, samples * scale)[0]:
        assert places(found) == [(0, 700), (7, 9000)]
        assert [burst["score"] for burst in found] == pytest.approx(scores, abs=1e-3)


def test_zeros_and_noise_give_nothing_and_a_clean_burst_gives_one(ds57):
    zeros, burst = np.zeros(30_000), ds57.waveform(5)
    samples = np.concatenate([zeros, support.noise(200_000), zeros, burst, zeros])
    found, sink = detect_in_flowgraph(ds57, samples)
    assert places(found) == [(5, 260_000)]
    assert len(sink.tags()) == 1


def test_a_source_feeds_it_directly_with_all_defaults(ds57):
    found = []
    source = zczseq.preamble_source(ds57, count=12)  # back to back, with no noise at all
    support.through(source, zczseq.detector(ds57, callback=found.append))
    assert [round(burst.start) for burst in found] == [n * ds57.burst_len for n in range(12)]


def test_a_burst_80_db_weaker_than_the_last_scores_the_same_in_every_run(ds57):
    weak = scene(ds57, [(2, 5000)], noise=1)
    (alone,) = zczseq.detect(weak, ds57)
    samples = weak + scene(ds57, [(6, 1000, 1e4)], noise=0, tail=7000)
    scores = set()
    for _ in range(10):
        found, _ = detect_in_flowgraph(ds57, samples)
        assert places(found) == [(6, 1000), (2, 5000)]
        scores.add(found[1]["score"])
    (score,) = scores
    assert score == pytest.approx(alone.score, abs=1e-3)


def test_a_burst_may_be_longer_than_the_buffers(ds57):
    long = zczseq.Preamble(ds57.sequence_set, ds57.fft_len, ds57.cp_len, repeats=55)
    assert long.burst_len > 100_000
    samples = scene(long, [(3, 1000)])
    found, sink = detect_in_flowgraph(long, samples)
    assert places(found) == [(3, 1000)]
    np.testing.assert_array_equal(sink.data(), samples)


def test_stock_tags_describe_the_first_sample_after_the_burst(ds57):
    starts = 1000 + 3000 * np.arange(21) + np.linspace(-0.49, 0.49, 21)
    gain, turns = 0.25 * cmath.exp(0.6j), 1e-4
    samples = scene(ds57, [(3, start, gain) for start in starts], noise=0.001)
    samples *= np.exp(2j * np.pi * turns * np.arange(len(samples)))
    _, sink = detect_in_flowgraph(ds57, samples, stock_tags=True, samp_rate=1e6, max_cfo=200)

    def values(key, offsets):
        tags = support.tags(sink, key)
        assert [offset for offset, _ in tags] == offsets.tolist()
        return np.array([value for _, value in tags])

    payloads = starts.round() + ds57.burst_len
    assert all(burst["index"] == 3 for burst in values("zcz_payload", payloads))
    np.testing.assert_allclose(values("time_est", payloads), starts - starts.round(), atol=0.02)
    np.testing.assert_allclose(values("amp_est", payloads), 4, rtol=0.01)
    phasors = np.exp(1j * values("phase_est", payloads))
    np.testing.assert_allclose(phasors, np.exp(0.6j + 2j * np.pi * turns * payloads), atol=0.02)

    stock = digital.corr_est_cc(ds57.waveform(3), 1, 0, 0.05, digital.THRESHOLD_ABSOLUTE)
    theirs = support.through(support.source(scene(ds57, [(3, 1000, gain)], tail=9000)), stock)
    peak = max(value for _, value in support.tags(theirs, "corr_est"))
    np.testing.assert_allclose(values("corr_est", payloads), peak, rtol=0.1)
    np.testing.assert_allclose(values("corr_start", starts.round()), peak, rtol=0.1)


def test_stock_tags_stay_in_range_on_peaks_of_noise(ds57):
    _, sink = detect_in_flowgraph(ds57, support.noise(200_000), stock_tags=True, false_alarm=1e-4)
    fractions = [value for _, value in support.tags(sink, "time_est")]
    assert len(fractions) > 2
    assert np.all(np.abs(fractions) <= 0.5)
    for key in "amp_est", "phase_est", "corr_est":
        assert np.isfinite([value for _, value in support.tags(sink, key)]).all()


def test_two_bursts_on_one_sample_give_one_phase_the_stronger_ones(ds57):
    samples = scene(ds57, [(1, 900, 0.3), (2, 900, 1j)])
    _, sink = detect_in_flowgraph(ds57, samples, stock_tags=True)
    assert len(support.tags(sink, "zcz_start")) == 2
    ((_, phase),) = support.tags(sink, "phase_est")
    assert phase == pytest.approx(np.pi / 2, abs=0.05)


@pytest.mark.parametrize(
    "bad",
    [{"samp_rate": 0}, {"max_cfo": -1}, {"false_alarm": 2}, {"indices": [8]}, {"callback": 1}],
)
def test_a_bad_argument_is_named(ds57, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        zczseq.detector(ds57, **bad)


def test_a_name_is_not_a_preamble():
    with pytest.raises(ValueError, match="preamble"):
        zczseq.detector("ds57")
