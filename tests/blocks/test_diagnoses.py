# SPDX-License-Identifier: GPL-3.0-or-later
"""What the detector blocks say besides detections."""

import numpy as np
import pytest
import scipy.signal
from gnuradio import gr, zczseq

from tests.blocks import support
from tests.blocks.scenes import scene
from tests.recordings.support import shedding_flush

PERIOD = 300_000  # longer than a call's samples, so that the count grows between calls


def run(block, samples):
    top = gr.top_block()
    top.connect(support.source(samples), block)
    support.run(top)
    assert block.error is None


@pytest.mark.parametrize("slotted", [False, True])
def test_a_diagnosis_is_logged_once_and_goes_on_counting(ds57, capfd, slotted):
    if slotted:
        block = zczseq.slot_detector(ds57, PERIOD)
    else:
        block = zczseq.detector(ds57, passthrough=False)
    assert block.diagnoses == {}
    run(block, scene(ds57, [(3, slot * PERIOD + 4) for slot in range(3)], noise=0.3).conj())
    assert block.diagnoses["swapped"].startswith("3 bursts had I and Q swapped")
    assert "".join(capfd.readouterr()).count("I and Q swapped") == 1
    assert block.status() == "0 found"


def test_shedding_shows_in_the_status(ds57, capfd, monkeypatch):
    monkeypatch.setattr(zczseq.StreamDetector, "flush", shedding_flush(12))
    block = zczseq.detector(ds57, passthrough=False)
    assert block.shed == 0
    run(block, support.noise(5000))
    assert (block.shed, block.status()) == (12, "0 found; 12 shed to keep up")
    assert "".join(capfd.readouterr()).count("12 candidates") == 1


@pytest.mark.parametrize("slotted", [False, True])
@pytest.mark.parametrize("gap", [0, 10_000], ids=["back to back", "apart"])
@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("sent", ["ds133", "nru15-0"])
def test_a_sender_with_another_design_gives_a_warning(ds57, capfd, sent, noise, gap, slotted):
    samples = np.tile(np.pad(zczseq.preset(sent).waveform(2), gap), 3)
    block = zczseq.detector(ds57, passthrough=False)
    block = zczseq.slot_detector(ds57, 5000, false_alarm=1e-9) if slotted else block
    run(block, samples + support.noise(len(samples), noise))
    assert list(block.diagnoses) == ["unmatched"]
    assert "".join(capfd.readouterr()).count("a strong burst matched nothing") == 1


@pytest.mark.parametrize(
    "kind", ["noise", "DC", "tone", "impulses", "a step", "filtered", "ours", "not asked for"]
)
def test_nothing_else_gives_that_warning(ds57, capfd, kind):
    time, ours = np.arange(300_000), np.pad(ds57.waveform(2), (100_000, 198_048))
    more = {
        "DC": 3,
        "tone": 30 * np.exp(0.3j * time),
        "impulses": 100 * (time % 7001 == 0),
        "a step": support.noise(len(time), seed=1) * (time > 100_000),
        "filtered": np.convolve(
            support.noise(len(time), 30, 1), scipy.signal.firwin(101, 0.2), "same"
        ),
        "ours": ours,
        "not asked for": ours,
    }.get(kind, 0)
    block = zczseq.detector(ds57, passthrough=False, indices=5 if kind == "not asked for" else None)
    run(block, support.noise(len(time), 0.1) + more)
    assert "matched nothing" not in "".join(capfd.readouterr())


def test_a_sender_that_changes_its_design_gives_the_warning_too(ds57):
    others = np.tile(np.pad(zczseq.preset("ds133").waveform(2), 5000), 200)
    samples = np.append(np.pad(ds57.waveform(1), 5000), others)
    block = zczseq.detector(ds57, passthrough=False)
    run(block, samples + support.noise(len(samples), 0.1))
    assert (block.count, list(block.diagnoses)) == (1, ["unmatched"])
