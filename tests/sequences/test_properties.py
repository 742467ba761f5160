# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.zczseq.sequences import fourier_dual, is_cazac, is_mcazac, mcazac, zadoff_chu
from hypothesis import given
from hypothesis import strategies as st

from tests import paper
from tests.paper import assert_close, generators, seeded, w


def is_ideal(a):
    return np.abs(paper.theta(a, a)[1:]).max(initial=0) < paper.TOLERANCE


@seeded
@given(st.integers(1, 5), st.integers(1, 5), generators)
def test_the_dual_of_a_cazac_sequence_is_cazac(size, s, rng):
    a = mcazac(size, s, rng.permutation(size), carriers=paper.random_carriers(rng, size, s))
    assert_close(fourier_dual(a), paper.dft(a))
    paper.assert_cazac(fourier_dual(a))  # (24)–(26)
    assert is_cazac(a)
    assert is_cazac(1e-12 * fourier_dual(a))


@seeded
@given(st.integers(2, 60), generators)
def test_cazac_needs_both_properties(length, rng):
    flat = paper.phases(rng, length)
    assert not is_cazac(flat)
    assert is_ideal(paper.dft(flat))
    assert not is_cazac(paper.dft(flat))
    assert not is_cazac(np.zeros(length))


@seeded
@given(st.integers(1, 5), st.integers(1, 4), generators)
def test_the_lemma_31_holds_for_39(size, s, rng):
    t, g = s * size, paper.random_carriers(rng, size, s)
    a = mcazac(size, s, rng.permutation(size), paper.phases(rng, size), g)
    for z in range(t):
        sums = [abs(sum(a[size * i + k] * w(t, z * i) for i in range(t))) for k in range(size)]
        assert_close(sorted(sums), [0] * (size - 1) + [np.sqrt(size * t)])


def test_the_lemma_agrees_with_trying_a_modulation():
    rng, verdicts = np.random.default_rng(0), []
    for size in range(1, 7):
        for t in range(1, 13):
            a = zadoff_chu(size * t)
            verdicts.append(is_mcazac(a, size))
            assert verdicts[-1] == is_ideal(a * np.tile(paper.phases(rng, size), t))
    assert 0 < sum(verdicts) < len(verdicts)
    assert not is_mcazac(zadoff_chu(7), 2)


@pytest.mark.parametrize("bad", [[], [[1, 1]], [1, np.nan], "text", None])
def test_only_a_row_of_numbers_is_a_sequence(bad):
    with pytest.raises(ValueError, match="one row of finite numbers"):
        is_cazac(bad)


@pytest.mark.parametrize("tolerance", [float("nan"), -1, "1e-6"])
def test_a_tolerance_that_would_decide_the_answer_is_refused(tolerance):
    with pytest.raises(ValueError, match="tolerance must be"):
        is_cazac([1, 1, 1, -1], tolerance=tolerance)
