# SPDX-License-Identifier: GPL-3.0-or-later
import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio.zczseq.simulation import Campaign, find_required_snr
from gnuradio.zczseq.simulation.miss_curve import MissCurve
from scipy import optimize, special

from tests.simulation.support import SMALL, Inline, results_of

CAMPAIGN = Campaign(SMALL, slotted=True, trials=300, noise=50)


def in_white_noise(snr_db):
    return special.chndtr(33, 4, 40 * 10 ** (snr_db / 10))


def in_fading(snr_db):
    return special.chdtr(4, 33 / (1 + 20 * 10 ** (snr_db / 10)))


def searched(miss_rate, near_db, count):
    """What searches of 1,000 trials make of a known curve, from guesses that are up to 3 dB off."""
    rng, found = np.random.default_rng(1), []
    for _ in range(count):
        curve = MissCurve(0.01, near_db + rng.uniform(-3, 3))
        while snrs := curve.next_round(20):
            for snr in snrs:
                curve.add(snr, rng.binomial(50, miss_rate(snr)), 50)
        found.append(curve.crossing())
    return found


@pytest.mark.parametrize(("miss_rate", "widest"), [(in_white_noise, 1.5), (in_fading, 6)])
def test_the_interval_holds_the_crossing_of_a_known_curve(miss_rate, widest):
    truth = optimize.brentq(lambda snr: miss_rate(snr) - 0.01, -10, 40)
    value, low, high = np.transpose(searched(miss_rate, truth, 100)) - truth
    assert np.mean((low < 0) & (high > 0)) >= 0.9  # 95 %, less the chance of 100 searches
    assert np.median(high - low) < widest
    assert abs(np.median(value)) < widest / 10


def test_a_floor_above_the_target_gets_no_upper_limit():
    found = searched(lambda snr: 0.025 + 0.975 * in_white_noise(snr), 2, 20)
    assert sum(each is None or each.high == math.inf for each in found) >= 19


def test_a_search_finds_where_a_sweep_misses_that_share(tmp_path):
    options = {"executor": Inline(), "checkpoint": tmp_path / "saved"}
    (search,) = find_required_snr(CAMPAIGN, 0.2, **options)
    (swept,) = results_of(slotted=True, snr_db=search.snr_db.value, trials=200)
    assert swept.detection_rate.value == pytest.approx(0.8, abs=0.1)
    assert search.ideal_snr_db < search.snr_db.value
    assert (search.trials, search.points[0].noise) == (300, 50)

    with ThreadPoolExecutor(3) as pool:
        assert find_required_snr(CAMPAIGN, 0.2, executor=pool) == [search]
    longer = Campaign(SMALL, slotted=True, trials=350, noise=50)
    find_required_snr(longer, 0.2, **options | {"executor": (executor := Inline())})
    assert len(executor.batches) == 1


def test_a_search_gives_up_where_no_snr_will_do():
    campaign = Campaign(SMALL, slotted=True, tolerance=1e-13, trials=5000, noise=0)
    (search,) = find_required_snr(campaign, executor=Inline())
    assert search.snr_db is None and search.trials <= 500
    assert json.loads(json.dumps(search.as_row(), allow_nan=False))["snr_db_high"] is None


def test_a_search_takes_no_list_of_snrs():
    with pytest.raises(ValueError, match="leave out snr_db"):
        find_required_snr(Campaign(SMALL, snr_db=0, trials=1000))
