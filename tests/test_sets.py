# SPDX-License-Identifier: GPL-3.0-or-later
import copy
import itertools
import pickle
import tracemalloc

import numpy as np
import pytest
from gnuradio.zczseq import Interlace, SequenceSet, mcazac, zadoff_chu
from hypothesis import given

from tests import paper
from tests.paper import assert_close, generators, interlaces, seeded, sequence_sets, w

SMALL = Interlace(7, 6, [0, 1, 3])


@seeded
@given(sequence_sets)
def test_the_construction_is_11_and_12(sequence_set):
    spectra = np.array([paper.spectrum(sequence_set, n) for n in range(sequence_set.size)])
    assert_close(sequence_set.spectra, spectra)
    np.testing.assert_array_equal(sequence_set.spectra == 0, spectra == 0)
    assert_close(sequence_set.modulation.ravel(), spectra[spectra != 0])
    assert_close(sequence_set.sequences, paper.sequences(sequence_set))


@seeded
@given(sequence_sets)
def test_correlations_vanish_between_the_multiples_of_t(sequence_set):
    t = sequence_set.interlace.subbands
    for (m, x), (n, y) in itertools.product(enumerate(sequence_set.sequences), repeat=2):
        correlation = paper.theta(x, y)
        assert_close(correlation[0], sequence_set.long.size * (m == n))
        assert_close(correlation.reshape(-1, t)[:, 1:], 0)


@seeded
@given(interlaces(mcazac=True), generators)
def test_mcazac_gives_the_constant_envelope_47(interlace, rng):
    size, s = interlace.size, interlace.subbands // interlace.size
    carriers = paper.random_carriers(rng, size, s)
    long = mcazac(size, s, rng.permutation(size), paper.phases(rng, size), carriers)
    sequence_set = SequenceSet(interlace, long, paper.random_short(rng, size))
    assert_close(np.abs(paper.sequences(sequence_set)), np.sqrt(size / interlace.subband_size))


@seeded
@given(interlaces())
def test_the_defaults_are_fixed(interlace):
    sequence_set, size, t = SequenceSet(interlace), interlace.size, interlace.subbands
    assert_close(sequence_set.long, zadoff_chu(size * t) if t % size else mcazac(size, t // size))
    assert_close(sequence_set.short, [[w(size, n * k) for k in range(size)] for n in range(size)])


def test_a_million_chips_keep_their_zone_and_envelope():
    x, y = SequenceSet(Interlace(5, 200_000, [0, 3])).sequences
    assert np.abs(np.abs(x) - np.sqrt(2 / 5)).max() < 1e-12
    for delay in 0, 1, 199_999:
        assert abs(np.sum(x * np.roll(y, delay).conj())) < paper.TOLERANCE


def test_it_is_an_immutable_value():
    long = zadoff_chu(18)
    sequence_set = SequenceSet(SMALL, long)
    long[0] = -1
    assert {sequence_set} == {SequenceSet(SMALL, zadoff_chu(18).tolist())}
    assert sequence_set != SequenceSet(SMALL, long)
    for twin in sequence_set, copy.deepcopy(sequence_set), pickle.loads(pickle.dumps(sequence_set)):
        assert twin == sequence_set
        with pytest.raises(ValueError, match="read-only"):
            twin.long[0] = 1


def test_a_set_beyond_the_limit_is_refused_before_it_is_allocated():
    interlace = Interlace(1000, 10_000, range(1000))
    tracemalloc.start()
    with pytest.raises(ValueError, match="size limit; use 33,554,432 or less"):
        SequenceSet(interlace)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10**6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"interlace": (7, 6, [0])}, "interlace must be a zczseq.Interlace"),
        ({"long": np.ones(17)}, r"long must have shape \(18,\)"),
        ({"long": np.zeros(18)}, "long must have magnitude 1"),
        ({"long": np.arange(18) > 0}, r"long\[0\] has magnitude 0"),
        ({"interlace": Interlace(1, 3, [0]), "long": np.zeros(3)}, "long must have magnitude 1"),
        ({"long": "mcazac"}, "long must be an array"),
        ({"short": np.eye(3)}, "short must have magnitude 1"),
        ({"short": np.ones((3, 3))}, "rows 0 and 1 correlate by 1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        SequenceSet(**{"interlace": SMALL} | arguments)
