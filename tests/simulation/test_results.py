# SPDX-License-Identifier: GPL-3.0-or-later
from fractions import Fraction

import numpy as np
import pytest
from gnuradio.zczseq.simulation.results import event_rate, proportion, root_mean_square
from scipy import stats


@pytest.mark.parametrize("hits", [0, 1, 37, 50])
def test_a_share_has_the_exact_binomial_interval(hits):
    interval = stats.binomtest(hits, 50).proportion_ci(0.95, "exact")
    assert proportion(hits, 50) == pytest.approx((hits / 50, *interval))


@pytest.mark.parametrize(("events", "low", "high"), [(0, 0, 3.689), (10, 4.795, 18.39)])
def test_a_rate_has_the_tabulated_poisson_interval(events, low, high):
    estimate = np.multiply(event_rate(events, 10**13), 1e13)
    assert estimate == pytest.approx([events, low, high], rel=1e-3)


@pytest.mark.parametrize(("draw", "rms"), [("normal", 1), ("laplace", 2**0.5)])
def test_the_interval_of_an_rms_error_holds_the_truth(draw, rms):
    errors = getattr(np.random.default_rng(1), draw)(size=(1000, 200))
    sums = zip(np.sum(errors**2, axis=1), np.sum(errors**4, axis=1), strict=True)
    estimates = [root_mean_square(Fraction(two), Fraction(four), 200) for two, four in sums]
    assert 0.92 < np.mean([low < rms < high for _, low, high in estimates]) < 0.98
