# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio.zczseq.design import difference_set, welch_bound

from tests.paper import TOLERANCE, assert_close, w


def is_difference_set(v, offsets):
    counts = np.bincount(np.subtract.outer(offsets, offsets).ravel() % v, minlength=v)
    return len(set(offsets)) == len(offsets) and len(set(counts[1:])) <= 1


def auto_ghosts(v, offsets):
    return [abs(sum(w(v, q * j) for j in offsets)) / len(offsets) for q in range(1, v)]


@pytest.mark.parametrize(
    ("v", "k"),
    [
        *[(q * q + q + 1, q + 1) for q in (2, 3, 4, 5, 7, 8, 9, 11, 16)],  # Singer, planar
        *[(15, 7), (40, 13), (63, 31), (85, 21), (121, 40)],  # Singer
        *[(11, 5), (19, 9), (43, 21), (37, 9), (101, 25), (35, 17), (143, 71)],  # residues
        *[(7, 4), (57, 49), (9, 1), (9, 8), (9, 9)],  # complements and trivial sets
    ],
)
def test_the_known_families_meet_the_welch_bound(v, k):
    offsets = difference_set(v, k)
    assert len(offsets) == k
    assert is_difference_set(v, offsets)
    assert_close(auto_ghosts(v, offsets), welch_bound(v, k))


def test_whatever_it_returns_is_a_difference_set():
    for v in range(1, 200):
        for k in range(1, v + 1):
            offsets = difference_set(v, k)
            assert offsets is None or (len(offsets) == k and is_difference_set(v, offsets))


@pytest.mark.parametrize("v", range(2, 14))
def test_it_misses_no_small_set_and_nothing_beats_the_bound(v):
    for k in range(1, v // 2 + 1):
        subsets = [(0, *rest) for rest in itertools.combinations(range(1, v), k - 1)]
        assert any(is_difference_set(v, s) for s in subsets) == (difference_set(v, k) is not None)
        assert min(max(auto_ghosts(v, s)) for s in subsets) > welch_bound(v, k) - TOLERANCE


def test_the_bound_checks_its_arguments():
    with pytest.raises(ValueError, match="size must be a whole number from 1 to 7"):
        welch_bound(7, 8)
