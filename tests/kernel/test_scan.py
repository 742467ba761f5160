# SPDX-License-Identifier: GPL-3.0-or-later
"""The scan's fast paths against direct summation."""

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq import _kernel
from gnuradio.zczseq.detection.stream.scan import NO_SEQUENCE

from tests.detection import scenes


def random_format(rng):
    delta, subbands = int(rng.integers(1, 40)), int(rng.integers(1, 20))
    offsets = np.sort(rng.permutation(delta)[: rng.integers(1, min(delta, 9) + 1)])
    interlace, size = zczseq.Interlace(delta, subbands, offsets), offsets.size
    long = np.exp(2j * np.pi * rng.random(size * subbands))
    short = np.exp(-2j * np.pi * np.outer(range(size), rng.permutation(size)) / size)
    length = interlace.length
    fft_len = int(rng.choice([length, 2 * length, delta * 32, length + rng.integers(99)]))
    return zczseq.Preamble(
        zczseq.SequenceSet(interlace, long, short),
        fft_len=max(fft_len, length, 8),
        cp_len=int(rng.integers(9)),
        repeats=int(rng.choice([1, 1, 2, 3])),
        first_bin=int(rng.integers(-length, 1)),
    )


def scanner_of(preamble, half_bins=0, spread=0):
    """It takes nothing for interference."""
    interlace, sequences = preamble.interlace, preamble.sequence_set
    layout = preamble.fft_len, preamble.cp_len, preamble.repeats, preamble.first_bin
    values = sequences.long.tolist(), sequences.short.ravel().tolist()
    noise = _kernel.NoiseEstimator(preamble.fft_len, preamble.bins.tolist(), 8, 10**6, 1e30)
    return _kernel.Scanner(
        interlace.subband_size, interlace.offsets, *values, *layout, noise, half_bins, spread
    )


def scan(scanner, samples, *gates, threads=1, **options):
    """The hits in all windows, which follow a history of silence, and the best score."""
    padded = np.pad(np.atleast_2d(samples), [(0, 0), (scanner.history * scanner.hop, 0)])
    hits, best_score = scanner.scan(padded, _kernel.Gates(*gates, **options), threads)
    return [(window - scanner.history, *rest) for window, *rest in hits], best_score


def summed(preamble, window, starts, half_bins):
    """Sequences × starts: the energy that each hypothesis explains. And the interlace's energy."""
    n = np.arange(window.size)
    shape = np.sqrt(2) * np.sin(np.pi * n / window.size) if half_bins % 2 else 1
    tuned = window * shape * np.exp(-1j * np.pi * half_bins * n / window.size)
    bins = np.exp(-2j * np.pi * np.outer(preamble.bins, n) / preamble.fft_len) @ tuned
    delays = np.exp(
        2j * np.pi * np.outer(preamble.bins, starts + preamble.cp_len) / preamble.fft_len
    )
    correlations = (preamble.sequence_set.modulation.conj() * bins) @ delays
    return np.abs(correlations) ** 2 / bins.size / n.size, np.sum(np.abs(bins) ** 2) / n.size


def assert_hits_are_summed(preamble, scanner, samples, hits):
    for window, index, start, half_bins, energy, score, _ in hits:
        held = samples[window * scanner.hop :][: scanner.window]
        # Every whole chip that this window answers for, and the hit's own start.
        reach = int(scanner.hop / 2 / preamble.chip_len)
        grid = preamble.chip_len * preamble.interlace.subbands / scanner.phases
        near = np.round(
            (np.arange(-reach, reach + 1) * preamble.chip_len + preamble.cp_len / 2) / grid
        )
        starts = np.r_[start, near[1:-1] * grid - preamble.cp_len]
        energies, total = summed(preamble, held, starts, half_bins)
        assert energy == pytest.approx(energies[index, 0], rel=2e-4)
        assert energy >= energies.max() * (1 - 2e-4)
        assert score == pytest.approx(energy / total, rel=2e-4)


@pytest.mark.parametrize("seed", range(60))
def test_the_best_hypothesis_of_each_window_equals_direct_summation(seed):
    rng = np.random.default_rng(seed)
    preamble, half_bins = random_format(rng), int(rng.choice([0, 0, 1, 4]))
    scanner = scanner_of(preamble, half_bins)
    samples = scenes.noise(rng, scanner.window + 5 * scanner.hop + int(rng.integers(scanner.hop)))
    hits, best_score = scan(scanner, samples, 0)
    assert len(hits) == 6 * (2 * half_bins + 1)
    assert best_score == max(hit[5] for hit in hits)
    assert_hits_are_summed(preamble, scanner, samples, hits[:: 1 + half_bins])


@pytest.mark.parametrize("half_bins", [1, 4, 5])
def test_contiguous_tones_equal_direct_summation_at_few_offsets_and_at_more(half_bins):
    sequences = zczseq.SequenceSet(zczseq.Interlace(1, 31, [0]), zczseq.zadoff_chu(31, 3), [[1]])
    preamble = zczseq.Preamble(sequences, fft_len=64, cp_len=8)
    scanner = scanner_of(preamble, half_bins)
    samples = scenes.noise(np.random.default_rng(0), scanner.window + 5 * scanner.hop)
    hits, _ = scan(scanner, samples, 0)
    assert len(hits) == 6 * (2 * half_bins + 1)
    assert_hits_are_summed(preamble, scanner, samples, hits)


def test_the_score_is_the_mean_over_the_antennas_whatever_their_levels(ds57):
    rng, scanner = np.random.default_rng(0), scanner_of(ds57)
    rows = scenes.noise(rng, 3 * 4000).reshape(3, -1) * np.c_[[1, 100, 0]]
    for window, index, start, _, _, score, _ in scan(scanner, rows, 0)[0]:
        held = rows[:2, window * scanner.hop :][:, : scanner.window]
        each = [np.divide(*summed(ds57, row, np.array([start]), 0))[index, 0] for row in held]
        assert score == pytest.approx(np.mean(each), rel=2e-4)


def test_a_window_of_delays_holds_the_sum_of_its_chips(ds57):
    rng, scanner = np.random.default_rng(0), scanner_of(ds57, spread=128)
    paths = (scenes.burst(rng, ds57, 5, 380 + delay, 30, 2800) for delay in range(0, 48, 2))
    samples = sum(paths) + scenes.noise(rng, 2800)
    hits, _ = scan(scanner, samples, 1, 0, 0, [(24, False, 0, 0.6)])
    window, index, start, _, _, score, is_spread = max(hits, key=lambda hit: hit[5])
    held = samples[window * scanner.hop :][: scanner.window]
    energies, total = summed(ds57, held, start + np.arange(0, 48, 2), 0)
    assert (index, window * scanner.hop + start, is_spread) == (5, 380, True)
    assert score == pytest.approx(min(energies[5].sum() / total, 1), rel=1e-3)


def test_the_random_formats_take_both_paths():
    rows = [scanner_of(random_format(np.random.default_rng(seed))).rows for seed in range(60)]
    assert 10 <= rows.count(1) <= 50


def needed_score(preamble, scanner, start, gate):
    """With offsets, the gate rises with the share of the burst that the window sees."""
    seen = scanner.window - max(start, -start - preamble.cp_len, 0)
    worst = scanner.window - max(scanner.hop - preamble.cp_len, 0) / 2
    return gate * max(seen / worst, 1) ** 2


@pytest.mark.parametrize("seed", range(40))
def test_the_gate_and_the_screen_of_offsets_lose_no_hit_that_reaches_it(seed):
    rng = np.random.default_rng(seed)
    preamble = zczseq.preset(["ds57", "ds133", "nru15-0"][seed % 3])
    preamble = preamble if seed < 12 else random_format(rng)
    half_bins, antennas = int(rng.choice([0, 2, 7, 30])), int(rng.choice([1, 1, 3]))
    scanner = scanner_of(preamble, half_bins)
    samples = scenes.noise(rng, antennas * 12 * scanner.window).reshape(antennas, -1)
    every = scan(scanner, samples, 0)[0]
    gate = 0.999 * np.quantile([hit[5] for hit in every], 0.6) / (1.3 if half_bins else 1)
    expected = {
        hit
        for hit in every
        if hit[5] >= (needed_score(preamble, scanner, hit[2], gate) if half_bins else gate)
    }
    passed = {hit for hit in scan(scanner, samples, gate)[0] if hit[1] != NO_SEQUENCE}
    assert len(expected) > 5
    assert passed <= expected
    # Now and then the noise of several antennas looks shared by chance, which raises the gate.
    assert len(expected - passed) <= (antennas > 1)


def test_nothing_drifts_and_a_strong_burst_leaves_no_trace(ds57):
    """benchmarks/speed.py does this over 10^9 samples."""
    scanner, rng = scanner_of(ds57), np.random.default_rng(1)
    piece = scenes.noise(rng, 1000 * scanner.hop)
    samples = np.tile(piece, 20)
    samples[-piece.size - ds57.burst_len : -piece.size] += 1e7 * ds57.waveform(0)
    samples[12_345] = np.nan
    late = [(hit[0] - 19_000, *hit[1:]) for hit in scan(scanner, samples, 0.07)[0]]
    fresh = scan(scanner, piece, 0.07)[0]
    assert [hit for hit in late if hit[0] >= 0] == fresh
    assert_hits_are_summed(ds57, scanner, piece, fresh[:5])


def test_missing_samples_count_as_zero(ds57):
    scanner, zeroed = scanner_of(ds57, 1), scenes.noise(np.random.default_rng(2), 6000)
    spoiled = zeroed.copy()
    spoiled[[0, 2500, 5000]], zeroed[[0, 2500, 5000]] = [np.nan, np.inf, 1e30], 0
    assert scan(scanner, spoiled, 0) == scan(scanner, zeroed, 0)


def test_threads_give_the_same_hits(ds57):
    scanner, samples = scanner_of(ds57), scenes.noise(np.random.default_rng(3), 200_000)
    assert scan(scanner, samples, 0.05, threads=4) == scan(scanner, samples, 0.05)


def test_a_stretch_shorter_than_a_window_has_no_hits(ds57):
    assert scan(scanner_of(ds57), np.ones(1823, np.complex64), 0) == ([], 0)
