# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
import math

import numpy as np
import pytest
from gnuradio.zczseq import Interlace, Preamble, SequenceSet, analyze, zadoff_chu
from gnuradio.zczseq.analysis import papr_db
from hypothesis import given

from tests import paper
from tests.paper import assert_close, seeded, sequence_sets

SMALL = SequenceSet(Interlace(7, 6, [1, 2, 4]))


def energy_between(burst, low, high):
    """The integral of the burst's energy density, in cycles per sample, in closed form."""
    lags = np.arange(1 - burst.size, burst.size)
    window = (high - low) * np.sinc((high - low) * lags) * np.exp(-1j * np.pi * (low + high) * lags)
    return (np.correlate(burst, burst, "full") @ window).real


@seeded
@given(sequence_sets)
def test_zones_and_ghosts_are_the_worst_of_the_set(sequence_set):
    s, peak = paper.sequences(sequence_set), sequence_set.long.size
    autos = [paper.theta(x, x) for x in s]
    crosses = [paper.theta(x, y) for x, y in itertools.permutations(s, 2)]
    found, length = analyze(Preamble(sequence_set)), len(s[0])
    assert found.zaz == min(paper.zone(auto, 1) for auto in autos)
    assert found.zccz == min((paper.zone(cross, 0) for cross in crosses), default=length - 1)
    assert found.bound == length / len(s) - 1
    assert_close(found.auto_ghost, np.abs(autos)[:, 1:].max(initial=0) / peak)
    assert_close(found.cross_ghost, np.abs(crosses).max(initial=0) / peak)


@seeded
@given(sequence_sets)
def test_papr_is_the_worst_of_the_set(sequence_set):
    length, found = sequence_set.interlace.length, analyze(Preamble(sequence_set))
    tones = np.exp(2j * np.pi * np.outer(np.arange(length), np.arange(8 * length)) / (8 * length))
    power = np.abs([paper.spectrum(sequence_set, n) @ tones for n in range(sequence_set.size)]) ** 2
    assert_close(found.papr_db, 10 * np.log10(power[:, ::8].max() / power.mean()))
    assert_close(found.oversampled_papr_db, 10 * np.log10(power.max() / power.mean()))


def test_papr_of_plain_sequences():
    assert_close(papr_db([2, 0, 0, 0]), 10 * np.log10(4))
    assert_close(papr_db(zadoff_chu(31)), 0)
    with pytest.raises(ValueError, match="all zeros"):
        papr_db([0, 0])


def test_values_typed_to_six_decimals_keep_their_zones():
    exact = SequenceSet(Interlace.repeated(21, 4, [0, 1], copies=3))
    rounded = SequenceSet(exact.interlace, exact.long.round(6), exact.short.round(6))
    found = analyze(Preamble(rounded))
    assert (found.zaz, found.zccz) == (11, 3)


def test_the_rate_gives_figures_in_units(ds57):
    assert (analyze(ds57).zone_chips, analyze(ds57).zone_seconds) == (15, None)
    found = analyze(ds57, samp_rate=10e6)
    assert found.zone_seconds == pytest.approx(3e-6)
    assert found.zone_metres == pytest.approx(899.377, abs=1e-3)
    assert found.duration == pytest.approx(195.2e-6)
    assert found.subcarrier_spacing == pytest.approx(10e6 / 1824)
    assert found.occupied_bandwidth == pytest.approx(10e6 * found.occupied_fraction)
    assert analyze(Preamble(SMALL, samp_rate=42e3)).subcarrier_spacing == 1e3


def test_a_lone_sequence_leaks_into_no_other():
    assert analyze(Preamble(SequenceSet(Interlace(1, 63, [0])))).delay_leakage_db == -math.inf


@pytest.mark.parametrize("first_bin", [-21, 50])
def test_the_occupied_band_holds_99_percent_of_the_widest_burst(first_bin):
    preamble = Preamble(SMALL, 128, 16, first_bin=first_bin)
    edges = (first_bin + 20 + np.linspace(-64, 64, 1025)) / 128
    widths = []
    for burst in map(preamble.waveform, range(3)):
        below = np.array([energy_between(burst, edges[0], edge) for edge in edges])
        widths.append(np.ptp(np.interp([0.005, 0.995], below / below[-1], edges)))
    assert analyze(preamble).occupied_fraction == pytest.approx(max(widths), abs=0.002)


@pytest.mark.parametrize("repeats", [1, 4])
def test_the_depth_of_a_free_range_is_that_of_the_finite_burst(repeats):
    ranges = [(-16, -14), (30.3, 50.1), (-14.1, -14.1)]
    preamble = Preamble(SMALL, 128, 16, repeats, free_bins=ranges)
    bursts, span = [preamble.waveform(n) for n in range(3)], np.ptp(preamble.bins) + 1
    measured = [*ranges[:2], (-14.6, -13.6)]  # a range counts as one subcarrier wide at least
    for (low, high), depth in zip(measured, analyze(preamble).free_depth_db, strict=True):
        share = max(energy_between(b, low / 128, high / 128) / np.vdot(b, b).real for b in bursts)
        assert depth == pytest.approx(-10 * np.log10(share * span / (high - low)), abs=0.1)


@pytest.mark.parametrize(
    ("preamble", "expected"),
    [
        (Preamble(SMALL, 84, 10), []),
        (Preamble(SMALL, 84, 9), ["prefix (9 samples) is shorter than the zone (10 samples)"]),
        (Preamble(SMALL, 84, 10, first_bin=-22), ["on DC"]),
        (Preamble(SMALL, 84, 10, free_bins=[(-16, -14)]), []),
        (Preamble(SMALL, 84, 10, free_bins=[(-16, -13.25)]), ["0.25 subcarriers from the range"]),
        (Preamble(SMALL, 42, 10), ["filters roll off"]),
        (Preamble(SequenceSet(Interlace(6, 4, [1, 2, 3])), 48, 8), ["only slot timing"]),
        (Preamble(SequenceSet(Interlace.comb(4, 8, 1)), 64, 16), ["repeats itself"]),
    ],
)
def test_each_warning_comes_alone(preamble, expected):
    warnings = analyze(preamble).warnings
    assert len(warnings) == len(expected)
    assert all(words in warning for words, warning in zip(expected, warnings, strict=True))


def test_a_set_too_large_to_analyse_is_refused():
    with pytest.raises(ValueError, match="too large to analyse"):
        analyze(Preamble(SequenceSet(Interlace(512, 32, range(512)))))
