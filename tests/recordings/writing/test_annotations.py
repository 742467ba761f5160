# SPDX-License-Identifier: GPL-3.0-or-later
import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.recordings import (
    Annotator,
    BurstTrain,
    Search,
    SigmfWriter,
    open_recording,
    write_bursts,
)

from tests.recordings import support
from tests.recordings.support import RATE, assert_found, pair, signal, validated


def annotate(path, preamble, **options):
    search = Search(open_recording(path, samp_rate=RATE), preamble, **options)
    return Annotator(search).write(search)


def test_each_burst_gets_its_span_and_band(tmp_path, ds57):
    captures = [{"core:sample_start": 1000, "core:frequency": 2.45e9}]
    meta = pair(tmp_path / "a", signal(ds57, [(3, 500)], cfo=1e5), captures=captures, offset=1000)
    assert annotate(meta, ds57, shift=1e5) == 1
    (note,) = validated(meta).get_annotations()
    assert (note["core:sample_start"], note["core:sample_count"]) == (1500, 1952)
    assert (note["core:label"], note["zczseq:index"]) == ("ZCZ 3", 3)
    edges = np.array([note["core:freq_lower_edge"], note["core:freq_upper_edge"]]) - 2.4501e9
    bins = np.array([ds57.bins.min() - 0.5, ds57.bins.max() + 0.5])
    assert edges == pytest.approx(bins * RATE / ds57.fft_len, abs=50)


def test_all_that_was_there_stays(tmp_path, ds57):
    theirs = {"core:sample_start": 4000, "core:label": "ZCZ 0", "lab:note": ["µ", None, 2**70]}
    extension = {"name": "lab", "version": "1.0.0", "optional": True}
    meta = pair(tmp_path / "a", signal(ds57), annotations=[theirs], extensions=[extension])
    before = json.loads(meta.read_text()) | {"lab:top": {"b": 0.1, "a": "line\nbreak"}}
    meta.write_text(json.dumps(before))
    meta.chmod(0o640)
    with pytest.warns(UserWarning, match="not valid SigMF.*lab:top"):
        assert annotate(meta, ds57) == 3
    after = json.loads(meta.read_bytes())
    assert after["global"]["core:extensions"].pop()["name"] == "zczseq"
    after["annotations"] = [note for note in after["annotations"] if "zczseq:index" not in note]
    assert json.dumps(after) == json.dumps(before)
    assert meta.stat().st_mode & 0o777 == 0o640


def test_a_second_run_doubles_nothing_and_keeps_a_users_edits(tmp_path, ds57):
    meta = pair(tmp_path / "a", signal(ds57))
    assert annotate(meta, ds57, indices=[3]) == 1
    meta.write_text(meta.read_text().replace("ZCZ 3", "the beacon"))
    assert annotate(meta, ds57, max_cfo=2e3) == 2
    assert annotate(meta, ds57) == 0
    settled = meta.read_bytes()
    assert (annotate(meta, ds57), annotate(meta, zczseq.preset("ds133"))) == (0, 0)
    assert meta.read_bytes() == settled
    labels = [note["core:label"] for note in validated(meta).get_annotations()]
    assert labels == ["the beacon", "ZCZ 0", "ZCZ 7"]


def test_generated_bursts_are_known_again(tmp_path, ds57):
    write_bursts(BurstTrain(ds57, samp_rate=RATE, snr_db=0), tmp_path / "a")
    assert annotate(tmp_path / "a", None) == 0
    assert all(note["zczseq:score"] > 0.8 for note in validated(tmp_path / "a").get_annotations())


def test_a_full_disk_leaves_the_metadata_as_it_was(tmp_path, monkeypatch, ds57):
    def write_half(path, data):
        path.write_text(data[:50].decode())
        raise OSError("no space left")

    meta = pair(tmp_path / "a", signal(ds57))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(Path, "write_bytes", write_half)
    with pytest.raises(OSError, match="no space"):
        annotate(meta, ds57)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", [".sc16", "wav ci16_le", "npy <c8"])
def test_another_format_gets_a_meta_file_beside_it(tmp_path, ds57, name):
    path = support.EVERY_FORMAT[name](tmp_path, signal(ds57))
    assert (annotate(path, ds57), annotate(path, ds57)) == (3, 0)
    theirs = validated(tmp_path / "a.sigmf-meta")
    assert np.allclose(theirs.read_samples(), signal(ds57), atol=1e-4)
    assert_found(Search(open_recording(tmp_path / "a.sigmf-meta"), ds57))


def test_what_cannot_be_annotated_is_refused_before_the_search(tmp_path, ds57):
    pair(tmp_path / "a", signal(ds57))
    refused = {
        support.raw(tmp_path / "a.cf32", signal(ds57)): "belongs to other samples",
        support.archive(tmp_path / "b.sigmf", signal(ds57)): "unpack an archive",
        support.rf64_24_bit(tmp_path / "c.wav", signal(ds57)): "cannot describe",
    }
    for path, message in refused.items():
        with pytest.raises(ValueError, match=message):
            Annotator(Search(open_recording(path), ds57))


def test_a_new_meta_file_keeps_what_the_header_said(tmp_path, ds57):
    path = support.written(tmp_path / "a.sdriq", support.sdriq(signal(ds57), stamp=1_704_110_400))
    search = Search(open_recording(path), ds57)
    Annotator(search).write(search)
    again = open_recording(tmp_path / "a.sigmf-meta")
    assert again.captures == search.recording.captures
    assert np.array_equal(again.read(), search.recording.read())


def test_text_cannot_be_annotated(tmp_path, ds57):
    recording = open_recording(support.text(tmp_path / "a.csv", support.noise(100)))
    with pytest.raises(ValueError, match="SigMF cannot describe"):
        Annotator(Search(recording, ds57))


def test_the_specification_lists_the_keys_that_are_written(tmp_path, ds57):
    options = {"samp_rate": RATE, "max_cfo": 100, "channels": 2, "as_antennas": True}
    with SigmfWriter(tmp_path / "a", preamble=[ds57, zczseq.preset("ds133")], **options) as writer:
        writer.capture(time=(12, 0.25))
        writer.write([signal(ds57, [(3, 500)], 6000, seed=seed) for seed in (1, 2)])
    search = Search(open_recording(tmp_path / "a"), slot_period=5000, slot_offset=500)
    Annotator(search).write(search)
    document = json.loads((tmp_path / "a.sigmf-meta").read_text())
    page = (Path(__file__).parents[3] / "docs/zczseq.sigmf-ext.md").read_text(encoding="utf-8")
    assert f" v{document['global']['core:extensions'][0]['version']}\n" in page
    written = document["global"], document["captures"][0], document["annotations"][0]
    for section, fields in zip(page.split("\n## ")[1:4], written, strict=True):
        specified = {f"zczseq:{name}" for name in re.findall(r"(?m)^\|`(\w+)`", section)}
        assert specified == {key for key in fields if key.startswith("zczseq:")}
