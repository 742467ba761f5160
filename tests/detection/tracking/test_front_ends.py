# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracking in `detect` and in the slot detector block."""

import numpy as np
import pytest
from gnuradio import gr, zczseq

from tests.blocks import support
from tests.cli.support import runner
from tests.detection.tracking.streams import stream

DS57, PERIOD = zczseq.preset("ds57"), 5000
SLOTS = [*range(10), *range(40, 50)]


@pytest.fixture(scope="module")
def samples():
    def senders(slot):
        return {1: 0, 6: 12} if slot in SLOTS else {}

    return stream(np.random.default_rng(1), DS57, 50, PERIOD, senders, ppm=150, cfo=0.8)[0][0]


@pytest.fixture
def run(capsys, monkeypatch, tmp_path, samples):
    np.save(tmp_path / "air.npy", samples)
    return runner(capsys, monkeypatch, tmp_path)


def test_detect_reports_every_user_the_lock_the_loss_and_the_drift(run):
    outcome = run("detect ds57 air.npy --rate 1M --max-cfo 600 --track 5ms --json")
    assert [(row["slot"], row["index"]) for row in outcome.rows] == [
        (n, k) for n in SLOTS for k in (1, 6)
    ]
    told = [line.split(",")[0] for line in outcome.err.splitlines()]
    events = "locked at slot 0", "lock lost after slot 9", "locked at slot 40", "at the end: locked"
    assert told == [f"gr-zczseq: {event}" for event in events]
    assert float(outcome.err.split()[-2]) == pytest.approx(150, abs=1)


def test_detect_names_a_wrong_period_and_a_clash_of_options(run):
    outcome = run("detect ds57 air.npy --rate 1M --max-cfo 600 --track 5.5ms")
    assert outcome.out == ""
    assert "the bursts come every 5,000.7 samples" in outcome.err
    assert "leave out" in run("detect ds57 air.npy --track 5000 --slot-offset 3").complaint


def test_the_block_sends_users_and_lock_events(samples):
    top, block = gr.top_block(), zczseq.slot_detector(DS57, PERIOD, max_cfo=6e-4, track=True)
    top.connect(support.source(samples), block)
    users, events = support.listen(top, block), support.listen(top, block, "lock")
    support.run(top)
    assert [user["slot"] for user in users()] == np.repeat(SLOTS, 2).tolist()
    assert [(each["locked"], each["slot"]) for each in events()] == [
        (True, 0),
        (False, 9),
        (True, 40),
    ]
    assert block.locked
    assert block.drift_ppm == pytest.approx(150, abs=1)
    assert "locked, drift +1" in block.status()


def test_a_block_that_tracks_takes_no_timing():
    with pytest.raises(ValueError, match="track finds the slots itself"):
        zczseq.slot_detector(DS57, PERIOD, offset=3, track=True)
