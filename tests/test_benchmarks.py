# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmarks' peers do the work that they are said to do, and the benchmarks run."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.signal

from benchmarks import fftw_bank, standard, stock_bank
from tests.detection import scenes
from tests.simulation.support import Inline

ROOT = Path(__file__).parents[1]


def test_the_fftw_bank_finds_the_largest_correlation(ds57):
    samples = scenes.noise(np.random.default_rng(0), 4096 + 3 * (4096 - ds57.burst_len + 1))
    correlations = [scipy.signal.correlate(samples, ds57.waveform(n), "valid") for n in range(8)]
    expected = np.abs(correlations).max() ** 2
    assert fftw_bank.strongest(samples, ds57, 4096) == pytest.approx(expected, rel=1e-4)


def test_the_stock_bank_tags_the_burst_among_its_ghosts(ds57):
    samples = scenes.noise(np.random.default_rng(1), 9000)
    samples[3000 : 3000 + ds57.burst_len] += 3 * ds57.waveform(5)
    events = [(found.index, found.start) for found in stock_bank.detect(samples, [ds57])]
    assert (5, 3000) in events
    assert len(events) > 1
    (tuned,) = stock_bank.detect_tuned(1, samples, [ds57])
    assert (tuned.index, tuned.start) == (5, 3000)


@pytest.mark.parametrize(
    "name",
    [
        "busy",
        "custom",
        "depth",
        "designer",
        "detection",
        "field",
        "flowgraphs",
        "link",
        "network",
        "recording",
        "slots",
        "speed",
        "standard",
    ],
)
def test_each_benchmark_starts(name):
    command = [sys.executable, "-m", f"benchmarks.{name}", "--help"]
    assert (
        "usage"
        in subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout
    )


@pytest.mark.parametrize("is_fading", [False, True])
def test_the_standards_tests_in_few_trials(is_fading):
    cases = [pair[is_fading] for pair in standard.cases()]
    # Each format and spacing, on 2 and 4 antennas in turn.
    cases = [cases[2 * k + (k + is_fading) % 2] for k in range(len(cases) // 2)]
    assert sum(standard.misses(case, 4, executor=Inline()) for case in cases) <= 1


def test_format_0_near_the_ideal_in_few_trials():
    case = next(standard.cases())[0]._replace(required_db=standard.OWN_TARGET_DB)
    assert standard.misses(case, 50, executor=Inline()) <= 2
    assert standard.misses(case._replace(required_db=-24), 10, executor=Inline()) >= 7
    assert standard.false_slots(case, 200, executor=Inline()).false_slots <= 2
