"""The receiver in the field, on random designs. benchmarks/field.py runs these scenes at length."""

import numpy as np
import pytest

from tests.detection import field
from tests.detection.field_rows import ROWS

TRIALS = 10


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.scene)
def test_a_scene_is_right_and_never_confidently_wrong(row):
    right, wrong, confident = np.sum([row.outcome(seed) for seed in range(TRIALS)], axis=0)
    assert wrong == 0
    assert right >= round(row.right * TRIALS - 0.01)
    assert confident >= round(row.confident * TRIALS - 0.01)


def test_the_frequency_response_is_30_db_cleaner_than_the_channel():
    rng = np.random.default_rng(0)
    errors = [field.response_error_db(rng, field.random_design(rng)) for _ in range(12)]
    assert np.median(errors) < -30


def test_coloured_noise_gives_at_most_twice_the_false_alarms_asked_for(ds57):
    assert field.coloured_false_alarm_ratio(np.random.default_rng(0), ds57, 1e-5, 2 * 10**6) <= 2
