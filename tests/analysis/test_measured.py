# SPDX-License-Identifier: GPL-3.0-or-later
"""`analyze` on preambles that are not the paper's."""

import itertools

import numpy as np
import pytest
from gnuradio.zczseq import (
    Interlace,
    Preamble,
    SequenceSet,
    analyze,
    custom_preamble,
    prach_preamble,
)

from tests import paper

SHORT = {"fft_len": 256, "cp_len": 100, "length": 139}


def test_ghosts_are_the_worst_by_direct_summation():
    values = np.random.default_rng(1).normal(size=(3, 11, 2)) @ [1, 1j]
    chips = values @ np.exp(2j * np.pi * np.outer(range(11), range(11)) / 11)
    chips /= np.linalg.norm(chips, axis=1, keepdims=True)
    found = analyze(custom_preamble(range(-5, 6), values, fft_len=32))
    crosses = [paper.theta(x, y) for x, y in itertools.permutations(chips, 2)]
    assert found.auto_ghost == pytest.approx(np.abs([paper.theta(x, x)[1:] for x in chips]).max())
    assert found.cross_ghost == found.root_ghost == pytest.approx(np.abs(crosses).max())
    assert (found.zaz, found.zccz) == (0, -1)


def test_measuring_agrees_with_the_closed_forms():
    interlaced = Preamble(SequenceSet(Interlace(7, 6, [0, 2, 6])), 84, 12)
    same = custom_preamble(
        interlaced.bins, interlaced.sequence_set.modulation, fft_len=84, cp_len=12, zone=12
    )
    for key in [
        "zaz",
        "zccz",
        "bound",
        "auto_ghost",
        "cross_ghost",
        "delay_leakage_db",
        "cfo_leakage_db",
    ]:
        assert getattr(analyze(same), key) == pytest.approx(getattr(analyze(interlaced), key)), key


def test_the_shifts_of_one_root_have_a_zone():
    found = analyze(prach_preamble(5, 13, count=10, samp_rate=3.84e6, **SHORT))
    assert (found.zaz, found.zccz, found.cross_ghost, found.root_ghost) == (138, 12, 1, 0)
    assert found.zone_chips == pytest.approx(13)
    assert found.zone_seconds == pytest.approx(13 / 139 / 15e3)
    assert not [warning for warning in found.warnings if "on DC" not in warning]


def test_two_roots_correlate_by_the_root_of_the_length():
    found = analyze(prach_preamble([5, 134], 46, count=6, **SHORT))
    assert (found.zccz, found.root_ghost) == (-1, pytest.approx(139**-0.5))


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        ([1, 1, 0, -1, 1], {}, []),
        ([1, 1, 1, -1, 1], {}, ["on DC"]),
        ([1, 0, 0, 0, -1], {}, ["repeats itself"]),
        ([1, 0, 0, 0, -1], {"zone": 6}, ["delayed by 4 samples", "repeats itself"]),
    ],
)
def test_warnings(values, options, expected):
    found = analyze(custom_preamble(range(-2, 3), values, fft_len=16, cp_len=8, **options))
    assert len(found.warnings) == len(expected)
    assert all(words in text for words, text in zip(expected, found.warnings, strict=True))


def test_too_many_pairs_are_refused():
    with pytest.raises(ValueError, match="too large to analyse"):
        analyze(prach_preamble(range(1, 4), 1, fft_len=1024, cp_len=0, count=2000))
