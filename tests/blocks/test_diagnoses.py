"""What the detector blocks say besides detections."""

import pytest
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
