# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio.zczseq import Interlace, SequenceSet, analysis
from hypothesis import given
from hypothesis import strategies as st

from tests import paper
from tests.paper import assert_close, generators, interlaces, seeded, sequence_sets


@seeded
@given(st.integers(1, 80), generators)
def test_periodic_correlation_is_6(length, rng):
    x, y = rng.normal(size=(2, length, 2)) @ [1, 1j]
    assert_close(analysis.periodic_correlation(x, y), paper.theta(x, y))
    assert_close(analysis.periodic_correlation(x), paper.theta(x, x))
    assert_close(analysis.periodic_correlation(x, y)[-np.arange(length)], paper.theta(y, x).conj())


@seeded
@given(sequence_sets)
def test_the_closed_forms_are_20_and_21(sequence_set):
    s = paper.sequences(sequence_set)
    for x, y in itertools.product(range(sequence_set.size), repeat=2):
        closed = analysis.sparse_correlation(sequence_set, x, None if x == y else y)
        assert_close(closed, paper.theta(s[x], s[y]))


@seeded
@given(sequence_sets, st.sampled_from([1e-9, 1, 1e9]))
def test_the_zones_are_8_and_9_at_any_scale(sequence_set, scale):
    s, least = paper.sequences(sequence_set), sequence_set.interlace.subbands - 1
    assert analysis.zaz(scale * s[0]) == paper.zone(paper.theta(s[0], s[0]), 1) >= least
    assert analysis.zccz(s[0], s[0]) == -1
    for y in s[1:]:
        assert analysis.zccz(scale * s[0], y) == paper.zone(paper.theta(s[0], y), 0) >= least


@seeded
@given(sequence_sets)
def test_zero_zones_lists_every_zero_in_whole_runs(sequence_set):
    s, length = paper.sequences(sequence_set), sequence_set.interlace.length
    for y in s:
        zero = np.abs(paper.theta(s[0], y)) < paper.TOLERANCE
        zones = analysis.zero_zones(s[0], y)
        listed = [p % length for first, last in zones for p in range(first, last + 1)]
        assert sorted(listed) == np.flatnonzero(zero).tolist()
        assert not any(zero[first - 1] or zero[(last + 1) % length] for first, last in zones)


def test_zones_of_a_small_set():
    x, y = SequenceSet(Interlace(3, 4, [0, 1])).sequences
    assert analysis.zero_zones(x) == [(1, 3), (5, 7), (9, 11)]
    assert analysis.zero_zones(x, y) == [(-3, 3), (5, 7)]


def test_sequences_on_disjoint_interlaces_never_correlate():
    x, y = (SequenceSet(Interlace.comb(2, 5, offset)).sequences[0] for offset in (0, 1))
    assert analysis.zccz(x, y) == 9
    assert analysis.zero_zones(x, y) == [(0, 9)]


@seeded
@given(sequence_sets)
def test_no_set_beats_the_bound_10(sequence_set):
    s, length = paper.sequences(sequence_set), sequence_set.interlace.length
    pairs = itertools.product(enumerate(s), repeat=2)
    zone = min(paper.zone(paper.theta(x, y), int(m == n)) for (m, x), (n, y) in pairs)
    assert zone <= analysis.zone_bound(length, len(s)) == length / len(s) - 1


@seeded
@given(interlaces([1, 2, 3]), st.integers(2, 3), generators)
def test_22_widens_the_autocorrelations_zone(pattern, copies, rng):
    t = pattern.subbands
    interlace = Interlace.repeated(copies * pattern.subband_size, t, pattern.offsets, copies)
    for x in paper.sequences(paper.random_set(rng, interlace)):
        assert_close(paper.theta(x, x).reshape(-1, t * copies)[:, 1:], 0)  # (23)


def test_22_does_not_widen_the_crosscorrelations_zone():
    s = paper.sequences(SequenceSet(Interlace.repeated(15, 4, [0, 1], copies=3)))
    assert paper.zone(paper.theta(s[0], s[0]), 1) == 4 * 3 - 1
    assert min(paper.zone(paper.theta(s[0], y), 0) for y in s[1:]) == 4 - 1


@seeded
@given(st.integers(1, 8), st.integers(1, 8), generators)
def test_with_every_offset_used_the_set_is_ideal_and_optimum(size, t, rng):
    s = paper.sequences(paper.random_set(rng, Interlace(size, t, range(size))))
    assert_close(paper.theta(s[0], s[0])[1:], 0)
    zones = [analysis.zccz(x, y) for x, y in itertools.combinations(s, 2)]
    assert min([analysis.zaz(s[0]), *zones]) == analysis.zone_bound(size * t, size)


def test_unequal_lengths_are_refused():
    with pytest.raises(ValueError, match="y must have the length of x, 3; got 2"):
        analysis.periodic_correlation([1, 1, 1], [1, 1])


@pytest.mark.parametrize("tolerance", [float("nan"), -1, "1e-6"])
def test_a_tolerance_that_would_decide_the_answer_is_refused(tolerance):
    with pytest.raises(ValueError, match="tolerance must be"):
        analysis.zaz([1, 1, 1], tolerance=tolerance)
