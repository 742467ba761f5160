# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets as arrays, through channels that are worked out independently."""

import dataclasses

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq import link

from tests.detection import field, scenes
from tests.link import air

SMALL = zczseq.SequenceSet(zczseq.Interlace(7, 12, [0, 1, 3]))
DS57 = zczseq.preset("ds57")
FORMATS = {
    "ds57": DS57,
    "nru15-7": zczseq.preset("nru15-7"),
    "repeats": dataclasses.replace(DS57, repeats=3),
    "small, wrapping": zczseq.Preamble(SMALL, fft_len=128, cp_len=24, first_bin=20),
    "no prefix": dataclasses.replace(DS57, cp_len=0),
}


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def only_packet(samples, preamble, count, **options):
    ((found, packet),) = air.receive(samples, preamble, count, **options)
    assert not found.ambiguous
    return packet


@pytest.mark.parametrize("count", [1, 120, 121, 3000])
@pytest.mark.parametrize("preamble", FORMATS.values(), ids=FORMATS)
def test_values_come_back_at_their_own_scale(rng, preamble, count):
    sent = scenes.noise(rng, count)
    samples = np.pad(0.01j * link.modulate(sent, preamble, 1, peak=0.3), 500)
    samples += 1e-7 * scenes.noise(rng, samples.size)
    np.testing.assert_allclose(only_packet(samples, preamble, count).values, sent, atol=0.02)


def test_a_packet_is_what_the_manual_says(rng):
    sent = air.qpsk(rng, 300)
    samples = link.modulate(sent, DS57, 5).reshape(4, DS57.burst_len)
    np.testing.assert_allclose(samples[0], 0.7 * DS57.waveform(5) / DS57.peak, atol=1e-5)
    bits = [1] * 16
    for n in range(2 * 3 * 128):
        bits.append(bits[n] ^ bits[n + 4] ^ bits[n + 13] ^ bits[n + 15])
    values, times = iter(sent), np.arange(-DS57.cp_len, DS57.fft_len)
    for s, symbol in enumerate(samples[1:]):
        pilots = {(89 * s % 144 + 144 * j) * 128 // (144 * 8) for j in range(8)}
        tones = np.array([1 if u in pilots else next(values, 0) for u in range(128)], complex)
        tones *= [1j ** (2 * bits[2 * k] + bits[2 * k + 1]) for k in range(128 * s, 128 * s + 128)]
        expected = np.exp(2j * np.pi * np.outer(times, DS57.bins) / DS57.fft_len) @ tones
        np.testing.assert_allclose(symbol, 0.7 / 3.5 / np.sqrt(128) * expected, atol=1e-5)


@pytest.mark.parametrize("kind", ["equal", "ramp", "the preamble's own", "far too large"])
def test_no_values_exceed_the_peak_or_pass_for_a_preamble(rng, kind):
    sent = {
        "equal": np.ones(6400),
        "ramp": np.linspace(0, np.sqrt(3), 6400),
        "the preamble's own": np.tile(DS57.sequence_set.modulation[2], 50),
        "far too large": 1e30 * air.qpsk(rng, 6400),
    }[kind]
    samples = link.modulate(sent, DS57, peak=0.5)
    assert np.abs(samples).max() <= 0.5
    if kind != "far too large":
        packet = only_packet(air.through(rng, samples, snr_db=40), DS57, len(sent))
        assert air.evm_db(packet.values, sent) < -28


@pytest.mark.parametrize("name", ["ds57", "ds133", "nru15-0"])
def test_twenty_symbols_with_three_echoes_and_an_offset(rng, name):
    assert max(air.echo_evm_db(rng, zczseq.preset(name)) for _ in range(6)) < -20


def test_in_eva_with_a_clock_error_it_is_near_a_receiver_that_knows_the_channel():
    rates = [air.fading_error_rates(seed, DS57, 17) for seed in range(12)]
    assert 0.003 < np.mean([ours for ours, _ in rates]) < 0.03
    assert air.loss_db(rates) < 1


@pytest.mark.parametrize(("ppm", "symbols"), [(-20, 100), (190, 5), (-150, 700)])
def test_the_clock_is_followed_even_past_the_prefix(rng, ppm, symbols):
    sent = air.qpsk(rng, 120 * symbols)
    samples = air.through(rng, link.modulate(sent, DS57), snr_db=15, ppm=ppm)
    packet = only_packet(samples, DS57, len(sent))
    assert packet.clock_ppm == pytest.approx(ppm, abs=25 / symbols)
    assert packet.evm_db == pytest.approx(air.evm_db(packet.values, sent), abs=1.5)
    assert air.evm_db(packet.values, sent) < -23


def test_phase_noise_and_slow_fading_are_followed(rng):
    sent = air.qpsk(rng, 120 * 100)
    samples = air.through(rng, link.modulate(sent, DS57), snr_db=20)
    phases = np.cumsum(rng.normal(scale=0.1 / np.sqrt(DS57.burst_len), size=samples.shape))
    samples *= np.exp(1j * phases) * np.linspace(1, 0.5, samples.size)
    assert air.evm_db(only_packet(samples, DS57, len(sent)).values, sent) < -22


def test_a_receivers_dc_is_removed(rng):
    sent = air.qpsk(rng, 2400)
    samples = air.through(rng, link.modulate(sent, DS57), snr_db=20, cfo=2.5 / DS57.fft_len) + 2
    assert air.evm_db(only_packet(samples, DS57, len(sent)).values, sent) < -25


def test_a_tone_that_has_faded_away_stays_small(rng):
    delay = DS57.fft_len / 2 / DS57.bins[80]  # the two paths cancel on this tone
    sent = air.qpsk(rng, 2400)
    channel = field.Channel(np.array([0, delay]), np.ones((1, 2)))
    samples = air.through(rng, link.modulate(sent, DS57), channel, snr_db=20)
    assert np.abs(only_packet(samples, DS57, len(sent)).values).max() < 3.5


@pytest.mark.parametrize(("second", "gain_db"), [("alike", 3), ("noisy", 0), (0, 0), (np.nan, 0)])
def test_antennas_are_combined_by_their_snr(rng, second, gain_db):
    sent = air.qpsk(rng, 4800)
    channel = field.Channel(np.zeros(1), np.array([[1], [1j]]))
    samples = air.through(rng, link.modulate(sent, DS57), channel, snr_db=10)
    if second == "noisy":
        samples[1] += scenes.noise(rng, samples.shape[1])
    elif second != "alike":
        samples[1] = second
    expected = -10 - 10 * np.log10(DS57.fft_len / 128) - gain_db
    packet = only_packet(samples, DS57, len(sent))
    assert air.evm_db(packet.values, sent) == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize(("late", "evm_db"), [(0, -28), (40, -28), (1000, -12)])
def test_two_links_on_neighbouring_interlaces(rng, late, evm_db):
    preambles = [zczseq.preset(f"nru15-{n}") for n in (0, 1)]
    sent = [air.qpsk(rng, 2400) for _ in preambles]
    first, second = map(link.modulate, sent, preambles)
    samples = air.through(rng, np.pad(first, (0, late)) + np.pad(second, (late, 0)), snr_db=20)
    found = zczseq.detect(samples, preambles)
    assert sorted(each.preamble for each in found) == [0, 1]
    for each in found:
        packet = link.demodulate(samples, each, preambles[each.preamble], 2400)
        assert air.evm_db(packet.values, sent[each.preamble]) < evm_db


@pytest.mark.parametrize("cut", ["the end", "NaN", "lost samples", "a shorter packet"])
def test_a_packet_that_is_cut_is_refused(rng, cut):
    samples = air.through(rng, link.modulate(air.qpsk(rng, 2400), DS57), snr_db=10)[0]
    (found,) = zczseq.detect(samples, DS57)
    samples = {
        "the end": samples[: -air.LEAD - 400],
        "NaN": np.where(np.arange(samples.size) == 20_000, np.nan, samples),
        "lost samples": np.delete(samples, slice(20_000, 20_700)),
        "a shorter packet": np.pad(samples, (0, 20_000)),
    }[cut]
    with pytest.raises(link.CutPacketError):
        link.demodulate(samples, found, DS57, 3600 if cut == "a shorter packet" else 2400)


def test_a_packet_at_the_limit_of_detection_is_not_taken_for_a_cut_one(rng):
    sent = air.qpsk(rng, 2400)
    for _ in range(20):
        samples = air.through(rng, link.modulate(sent, DS57), snr_db=-16)
        assert air.bit_error_rate(only_packet(samples, DS57, 2400, max_cfo=0).values, sent) < 0.36


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: link.modulate([], DS57), "values"),
        (lambda: link.modulate([np.nan], DS57), "values"),
        (lambda: link.modulate([1], "ds57"), "preamble"),
        (lambda: link.modulate([1], DS57, 8), "index"),
        (lambda: link.modulate([1], DS57, peak=0), "peak"),
        (lambda: link.modulate(np.ones(2 * 10**6), DS57), "packet_len"),
        (lambda: link.demodulate([1j], None, DS57, 1), "detection"),
        (lambda: link.demodulate([1j], zczseq.Detection(0, 0, 0, 0, 1, 1, 1), DS57, 1), "response"),
    ],
)
def test_a_bad_argument_is_named(call, named):
    with pytest.raises(ValueError, match=named):
        call()
