# SPDX-License-Identifier: GPL-3.0-or-later
"""What works with one release works with every later one."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, zczseq
from gnuradio.zczseq import cli

from tests import public_surface
from tests.blocks import support

HERE = Path(__file__).parent
# A preset is an on-air format. If a digest changes, restore the file; do not update the digest.
DIGESTS = {
    "ds133": "11a940b30393bfef",
    "ds57": "5639ee87afb2aba5",
    "nru15-0": "7419c710a02c8c3b",
    "nru15-1": "7e8f928ffd217315",
    "nru15-2": "997d57a1ce09a0bb",
    "nru15-3": "a4b27936d9e10225",
    "nru15-4": "960c09df168affe5",
    "nru15-5": "c5b24b6a1d38b61d",
    "nru15-6": "de5c088e777a680a",
    "nru15-7": "8ea382c7cd663f5c",
    "nru15-8": "c25162b06cc53e15",
    "nru15-9": "395e23d42c498a15",
    "nru30-0": "0d9afeeb9292cd5f",
    "nru30-1": "a8fcba0742269ddd",
    "nru30-2": "8e60405a875f4e6a",
    "nru30-3": "81efe15e522b5d7a",
    "nru30-4": "bca2a038f15ea482",
}


KEYS = {"index", "preamble", "start", "cfo", "gain", "snr_db", "score", "ambiguous", "truncated"}
KEYS |= {"paths", "time"}


def test_no_recorded_name_is_gone_and_every_name_is_recorded():
    recorded = set((HERE / "public_surface.txt").read_text(encoding="utf-8").splitlines())
    present = set(public_surface.lines())
    assert sorted(recorded - present) == [], "these were promised to users"
    assert sorted(present - recorded) == [], "these are new: see tests/public_surface.py"


def test_the_presets_hold_the_same_values():
    texts = {
        name: json.dumps(zczseq.design.to_dict(zczseq.preset(name)), sort_keys=True)
        for name in zczseq.design.preset_names()
    }
    digests = {name: hashlib.sha256(text.encode()).hexdigest()[:16] for name, text in texts.items()}
    assert digests == DIGESTS


def summed(file, index):
    """A burst from a design file of version 1, tone by tone as docs/file-formats.md gives it."""
    short, long = (np.array(file[key]) @ [1, 1j] for key in ("short", "long"))
    subbands = file["first_bin"] + file["subband_size"] * np.arange(file["subbands"])
    bins = np.add.outer(subbands, file["offsets"]).ravel()
    times = np.arange(-file["cp_len"], file["repeats"] * file["fft_len"])
    tones = np.exp(2j * np.pi * np.outer(times, bins) / file["fft_len"])
    return tones @ (np.tile(short[index], file["subbands"]) * long) / np.sqrt(long.size)


@pytest.mark.parametrize("name", DIGESTS)
def test_the_presets_give_the_same_samples(name):
    preamble = zczseq.preset(name)
    expected = summed(zczseq.design.to_dict(preamble), 5)
    np.testing.assert_allclose(preamble.waveform(5), expected, atol=1e-6)


def test_a_design_file_of_version_1_opens_whole():
    path = HERE / "saved" / "design-v1.json"
    preamble, file = zczseq.load(path), json.loads(path.read_text(encoding="utf-8"))
    assert (file["version"], preamble.samp_rate, preamble.free_bins) == (1, 1e6, ((45, 50),))
    for index in range(3):
        np.testing.assert_allclose(preamble.waveform(index), summed(file, index), atol=1e-6)


def test_a_recording_of_the_first_release_still_explains_itself(capsys):
    assert cli.main(["detect", str(HERE / "saved" / "recording-v1.sigmf-meta"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["index"], round(found["start"])) == (2, 10)
    assert set(found) >= KEYS - {"time"}


def test_the_keys_of_messages_and_tags(ds57):
    samples = np.pad(ds57.waveform(0), (0, 100))
    source = support.source(samples, [support.tag(0, "rx_time", (12, 0.5))])
    stream, slots = zczseq.detector(ds57, stock_tags=True), zczseq.slot_detector(ds57, 5000)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, stream, sink)
    top.connect(source, slots)
    ports = [(stream, "detections"), (slots, "detections"), (slots, "responses")]
    inboxes = [support.listen(top, *port) for port in ports]
    support.run(top)
    (burst,), (user,), ((metadata, _),) = (inbox() for inbox in inboxes)
    assert set(burst) == KEYS | {"frequency_response"}
    assert set(user) == KEYS | {"frequency_response", "slot", "response"}
    assert set(metadata) == {"slot", "indices", "shape"}
    stock = {"corr_start", "corr_est", "phase_est", "time_est", "amp_est"}
    assert {str(tag.key) for tag in sink.tags()} == {"rx_time", "zcz_start", "zcz_payload", *stock}
