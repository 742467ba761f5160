# SPDX-License-Identifier: GPL-3.0-or-later
"""Windowed bursts, from the samples to the receiver, the link, the simulation and the files."""

import dataclasses
import json

import numpy as np
import pytest
from gnuradio import blocks, digital, gr, zczseq
from gnuradio.zczseq import design, link, simulation

from tests.blocks import support
from tests.detection import scenes

DS57 = zczseq.preset("ds57")
WINDOWED = dataclasses.replace(DS57, cp_len=464, rolloff=401)


@pytest.fixture
def rng():
    return np.random.default_rng(17)


def through_the_stock_prefixer(symbols, cp_len, rolloff):
    length = symbols.shape[1]
    top, sink = gr.top_block(), blocks.vector_sink_c()
    tags = [support.tag(0, "packet_len", len(symbols))]
    source = blocks.vector_source_c(symbols.ravel(), False, length, tags)
    prefixer = digital.ofdm_cyclic_prefixer(length, length + cp_len, rolloff, "packet_len")
    prefixer.set_min_output_buffer(2**16)
    top.connect(source, prefixer, sink)
    support.run(top)
    return np.array(sink.data())


@pytest.mark.parametrize(("rolloff", "repeats"), [(1, 1), (2, 1), (77, 1), (128, 1), (50, 2)])
def test_the_samples_are_those_of_the_stock_cyclic_prefixer(rolloff, repeats):
    preamble = dataclasses.replace(DS57, rolloff=rolloff, repeats=repeats)
    body = np.tile(DS57.waveform(3)[DS57.cp_len :], (1, repeats))
    expected = through_the_stock_prefixer(body, DS57.cp_len, rolloff)
    assert preamble.burst_len == len(expected)
    np.testing.assert_allclose(preamble.waveform(3), expected, atol=1e-6)


def test_a_payload_s_symbols_overlap_as_the_stock_prefixer_s_do(rng):
    values, plain = 1j ** rng.integers(4, size=350), dataclasses.replace(WINDOWED, rolloff=0)
    symbols = link.modulate(values, plain)[plain.burst_len :].reshape(3, -1)[:, plain.cp_len :]
    expected = through_the_stock_prefixer(symbols, WINDOWED.cp_len, WINDOWED.rolloff)
    packet = link.modulate(values, WINDOWED)
    np.testing.assert_allclose(packet[WINDOWED.burst_len :], expected, atol=1e-6)


def test_a_rolloff_of_one_is_none_and_one_beyond_the_prefix_is_refused():
    assert dataclasses.replace(DS57, rolloff=1) == DS57
    with pytest.raises(ValueError, match="rolloff must be at most cp_len, 128"):
        dataclasses.replace(DS57, rolloff=129)
    with pytest.raises(ValueError, match="the rise of the rolloff must be"):
        design.from_parameters(7, 4, size=3, rolloff=1000)


@pytest.mark.parametrize("energy_db", [25, 45, 80])
@pytest.mark.parametrize("repeats", [1, 3])
def test_a_burst_is_found_once_with_its_start_offset_and_gain(rng, energy_db, repeats):
    preamble = dataclasses.replace(WINDOWED, repeats=repeats)
    count, error = 3 * preamble.burst_len, 10 * 10 ** (-energy_db / 20)
    for index in range(4):
        start, cfo = rng.uniform(500, 2000), rng.uniform(-1.5, 1.5)
        sent = scenes.burst(rng, preamble, index, start, energy_db, count, cfo)
        (found,) = zczseq.detect(sent + scenes.noise(rng, count), preamble, max_cfo=1e-3)
        assert (found.index, found.ambiguous, found.truncated) == (index, False, False)
        assert found.start == pytest.approx(start, abs=error)
        assert found.cfo * preamble.fft_len == pytest.approx(cfo, abs=error)
        level = 10 ** (energy_db / 20) / np.linalg.norm(preamble.waveform(index))
        assert abs(found.gain) == pytest.approx(level, rel=error)
        assert found.snr_db == pytest.approx(20 * np.log10(level), abs=0.4 + 5 * error)


def test_a_slot_s_users_and_taps_are_those_of_a_burst_with_hard_edges(rng):
    count = WINDOWED.burst_len
    samples = scenes.noise(rng, count).astype(complex)
    for index in range(8):
        samples += scenes.delayed((1 + index) * WINDOWED.waveform(index), 4 * index, count)
    for max_cfo in 0, 3e-4:  # with the shortcut, and without
        users = zczseq.detect_slot(samples, WINDOWED, max_cfo=max_cfo)
        assert [user.index for user in users] == list(range(8))
        for user in users:
            expected = (1 + user.index) * (np.arange(16) == 2 * user.index)
            np.testing.assert_allclose(user.response[0], expected, atol=0.15)


def test_the_window_costs_little_sensitivity():
    plain = dataclasses.replace(WINDOWED, cp_len=WINDOWED.guard_len, rolloff=0)
    windowed = scenes.share_found(np.random.default_rng(0), WINDOWED, 16.5, 400)
    assert windowed >= scenes.share_found(np.random.default_rng(0), plain, 16.5 - 0.3, 400) - 0.03


def test_a_packet_comes_through_echoes_within_the_guard(rng):
    values = 1j ** rng.integers(4, size=1500) * np.exp(0.25j * np.pi)
    packet = link.modulate(values, WINDOWED, 5)
    count = len(packet) + 3000
    samples = sum(g * scenes.delayed(packet, 900.3 + d, count) for d, g in [(0, 1), (55, 0.5j)])
    samples = samples * np.exp(2e-3j * np.arange(count)) + 1e-3 * scenes.noise(rng, count)
    found = zczseq.detect(samples, WINDOWED, max_cfo=5e-4)[0]
    received = link.demodulate(samples, found, WINDOWED, len(values))
    assert np.mean(np.abs(received.values - values) ** 2) < 1e-3


def test_the_inserter_and_the_detector_block_agree_on_where_the_payload_begins(rng):
    payload = np.exp(2j * np.pi * rng.random(500)) / 100
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source = support.source(payload, [support.tag(0, "packet_len", len(payload))])
    detector = zczseq.detector(WINDOWED, stock_tags=True)
    top.connect(source, zczseq.preamble_inserter(WINDOWED, 2), detector, sink)
    support.run(top)
    ((first, _),) = support.tags(sink, "zcz_payload")
    np.testing.assert_allclose(sink.data()[first:], payload, atol=1e-6)
    assert first == WINDOWED.burst_len


def test_the_simulation_meets_its_bounds():
    campaign = simulation.Campaign({"w": WINDOWED}, snr_db=[0], trials=60, noise=0)
    (result,) = simulation.simulate(campaign)
    assert result.detection_rate.value == 1
    assert result.timing_rms.value == pytest.approx(result.timing_bound, rel=0.3)


def test_only_the_prefix_after_the_rise_counts_as_a_guard():
    short = dataclasses.replace(DS57, rolloff=110)
    assert (short.guard_len, short.tail_len) == (19, 109)
    assert any("(19 samples after its rise)" in text for text in zczseq.analyze(short).warnings)
    with pytest.warns(UserWarning, match="use a cp_len of 139 or more"):
        zczseq.SlotDetector(short, 5000)


def test_a_file_is_version_2_only_with_a_rolloff(tmp_path):
    for preamble, version in (DS57, 1), (WINDOWED, 2):
        zczseq.save(preamble, tmp_path / "design.json")
        saved = json.loads((tmp_path / "design.json").read_text())
        assert (saved["version"], "rolloff" in saved) == (version, version == 2)
        assert zczseq.load(tmp_path / "design.json") == preamble
    with pytest.warns(UserWarning, match='needs "version": 2'):
        assert design.from_dict(saved | {"version": 1}).rolloff == 0
    del saved["rolloff"]
    with pytest.raises(ValueError, match="lacks 'rolloff'"):
        design.from_dict(saved)
