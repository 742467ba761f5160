# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio.zczseq import Interlace, families, zadoff_chu
from hypothesis import given
from hypothesis import strategies as st

from tests import paper
from tests.paper import assert_close, generators, interlaces, seeded, w


def correlations_between_sets(family, rng):
    """Yield the two rows of `short` and θ, for a random pair of sequences from each two sets."""
    members = [(member.short, paper.sequences(member)) for member in family]
    for (first_short, first), (second_short, second) in itertools.combinations(members, 2):
        x, y = rng.integers(len(first), size=2)
        yield first_short[x], second_short[y], paper.theta(first[x], second[y])


@seeded
@given(st.data(), interlaces(), paper.integers)
def test_the_zadoff_chu_set_is_14_and_17(data, interlace, q):
    size, t = interlace.size, interlace.subbands
    root = data.draw(paper.coprimes(size * t))
    sequence_set, a = families.zadoff_chu_set(interlace, root, q), zadoff_chu(size * t, root, q)
    for n in range(size):
        assert_close(sequence_set.short[n], [a[t * n] * w(size, root * n * k) for k in range(size)])
        assert_close(sequence_set.modulation[n], np.roll(a, -t * n))


@seeded
@given(interlaces(), generators)
def test_sets_with_other_shorts_meet_only_at_multiples_of_t(interlace, rng):
    shorts = [paper.random_short(rng, interlace.size) for _ in range(3)]
    family, t = families.short_family(interlace, shorts), interlace.subbands
    assert_close([member.short for member in family], shorts)
    for b_x, b_y, correlation in correlations_between_sets(family, rng):
        assert_close(correlation[0], t * np.sum(b_x * b_y.conj()))
        assert_close(correlation.reshape(-1, t)[:, 1:], 0)


@seeded
@given(interlaces([2, 3, 5, 7]), generators)
def test_a_prime_size_gives_that_many_unbiased_sets(interlace, rng):
    family = families.short_family(interlace)
    assert len(family) == interlace.size
    for _, _, correlation in correlations_between_sets(family, rng):
        assert_close(abs(correlation[0]), interlace.subbands * np.sqrt(interlace.size))


@seeded
@given(interlaces([3, 5, 7], mcazac=True), generators)
def test_the_permutation_family_is_48_and_keeps_the_bound_51(interlace, rng):
    size, t = interlace.size, interlace.subbands
    eta, g = paper.phases(rng, size), paper.random_carriers(rng, size, t // size)
    short = paper.random_short(rng, size)
    family = families.permutation_family(interlace, modulation=eta, carriers=g, short=short)
    assert len(family) == size - 1
    for r, member in enumerate(family, start=1):  # (50)
        places = itertools.product(range(t), range(size))
        a = [eta[k] * g[k, i % (t // size)] * w(t, r * k % size * i) for i, k in places]
        assert_close(member.long, a)
    for _, _, correlation in correlations_between_sets(family, rng):
        assert_close(np.abs(correlation).max(), t)
        if t == size:
            assert_close(np.abs(correlation), t)  # (55)


def test_a_users_permutations_pass_exactly_when_49_holds():
    interlace, rng, passed = Interlace(6, 10, [0, 1, 2, 3, 5]), np.random.default_rng(0), 0
    for mu in itertools.permutations(range(5)):
        if len({(mu[k] - k) % 5 for k in range(5)}) < 5:
            with pytest.raises(ValueError, match=r"\(49\).*numbers 0 and 1"):
                families.permutation_family(interlace, [range(5), mu])
            continue
        family = families.permutation_family(interlace, [range(5), mu])
        [(_, _, correlation)] = correlations_between_sets(family, rng)
        assert_close(np.abs(correlation).max(), 10)
        passed += 1
    assert passed == 15


@pytest.mark.parametrize(("size", "count"), [(1, 1), (4, 1), (9, 2), (25, 4)])
def test_a_size_that_is_not_prime_has_fewer_permutations(size, count):
    assert len(families.permutation_family(Interlace(size, size, range(size)))) == count


def test_the_permutation_family_needs_whole_periods():
    with pytest.raises(ValueError, match="multiple of the 3 offsets, such as 6"):
        families.permutation_family(Interlace(7, 4, [0, 1, 3]))


@pytest.mark.parametrize("make", [families.short_family, families.permutation_family])
def test_a_family_beyond_the_limit_is_refused(make):
    with pytest.raises(ValueError, match="size limit"):
        make(Interlace(31, 31 * 2000, range(31)))
