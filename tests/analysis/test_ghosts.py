# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio.zczseq import Interlace, SequenceSet
from gnuradio.zczseq.analysis import ghosts, leakage
from hypothesis import given
from hypothesis import strategies as st

from tests import paper
from tests.paper import assert_close, seeded, sequence_sets


def received(sequence_set, x, advance=0.0, offset=0.0):
    """Sequence x, summed from its tones at the times k + `advance`, on a carrier `offset`."""
    k = np.arange(sequence_set.interlace.length)
    tones = np.exp(2j * np.pi * np.outer(k + advance, k) / k.size) / np.sqrt(k.size)
    return tones @ paper.spectrum(sequence_set, x) * np.exp(2j * np.pi * offset * k / k.size)


def magnitudes(sequence_set, signal):
    """|θ| of `signal` with each sequence of the set, as fractions of the peak."""
    rows = [paper.theta(signal, y) for y in paper.sequences(sequence_set)]
    return np.abs(rows) / sequence_set.long.size


@seeded
@given(sequence_sets, st.sampled_from([0, 0.5, -0.25, 1]), st.sampled_from([0, 0.05, -0.7]))
def test_leakage_is_the_largest_correlation_that_the_zone_forbids(sequence_set, delay, offset):
    t, forbidden = sequence_set.interlace.subbands, [0]
    for x in range(sequence_set.size):
        rows = magnitudes(sequence_set, received(sequence_set, x, -delay, offset))
        for y, p in itertools.product(range(sequence_set.size), range(-t, t + 1)):
            on_the_peak = x == y and (delay % 1 or p + delay == 0)
            if abs(p + delay) <= t - 1 and not on_the_peak:
                forbidden.append(rows[y, p % rows.shape[1]])
    assert_close(leakage(sequence_set, delay=delay, offset=offset), max(forbidden))


@seeded
@given(sequence_sets, st.floats(-4, 4))
def test_a_row_of_the_delay_doppler_map(sequence_set, offset):
    rows = magnitudes(sequence_set, received(sequence_set, 0, offset=offset))
    assert_close(ghosts.ambiguity(sequence_set, 0, offset), rows.max(axis=0))


def test_correlations_between_the_chips():
    sequence_set = SequenceSet(Interlace(7, 6, [0, 1, 3]))
    delays, auto, cross = ghosts.near_correlations(sequence_set, reach=7)
    rows = np.array([magnitudes(sequence_set, received(sequence_set, 0, -p))[:, 0] for p in delays])
    assert (delays[0], delays[-1]) == (-7, 7)
    assert_close(auto, rows[:, 0])
    assert_close(cross, rows[:, 1:].max(axis=1))


def test_leakage_checks_its_arguments(ds57):
    with pytest.raises(ValueError, match="delay must be a finite number from -1 to 1"):
        leakage(ds57.sequence_set, delay=2.5)
    with pytest.raises(ValueError, match="sequence_set must be"):
        leakage(ds57)
