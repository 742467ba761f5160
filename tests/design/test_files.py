# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq import design
from hypothesis import given
from hypothesis import strategies as st

from tests import standard
from tests.paper import seeded, sequence_sets


@pytest.fixture
def preamble():
    long = np.exp(2j * np.pi * np.random.default_rng(1).random(18))
    long[0] = complex(-0.0, 1.0)
    sequence_set = zczseq.SequenceSet(zczseq.Interlace(7, 6, [0, 1, 3]), long)
    return zczseq.Preamble(sequence_set, 64, 9, 2, -20, 1e6 / 3, free_bins=[(-16.5, -14)])


@pytest.fixture
def path(preamble, tmp_path):
    zczseq.save(preamble, tmp_path / "design.json")
    return tmp_path / "design.json"


def test_a_design_survives_bit_for_bit(preamble, path):
    loaded, text = zczseq.load(path), path.read_bytes()
    assert loaded == preamble
    assert loaded.sequence_set.long.tobytes() == preamble.sequence_set.long.tobytes()
    assert loaded.sequence_set.short.tobytes() == preamble.sequence_set.short.tobytes()
    zczseq.save(loaded, path)
    assert path.read_bytes() == text
    assert json.loads(text) == design.to_dict(preamble)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_edited_on_windows_loads(preamble, path, encoding):
    text = path.read_text().replace("{", '{"comment": "3 µs",').replace("\n", "\r\n")
    path.write_bytes(text.encode(encoding))
    assert zczseq.load(path) == preamble


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: "", "empty"),
        (lambda text: text + "x", "Extra data"),
        (lambda text: text.replace("]\n}", "],\n}"), "comma"),
        (lambda text: text.replace("gr-zczseq design", "other"), "its format is 'other'"),
        (lambda text: text.replace('"fft_len": 64', '"fft_len": null'), "null for 'fft_len'"),
        (lambda text: text[:600], "cut short"),
        (lambda text: "\x00\x01" + text, "not a design file"),
        (lambda text: '{"global": {}}', "not a design"),
        (lambda text: '{"a":' + "[" * 100_000, "nest too deeply"),
        (lambda text: text.replace('"version": 1', '"version": 4'), "version 4, which is newer"),
        (lambda text: text.replace('"cp_len": 9,', '"cp_len": 9'), "line 9"),
        (lambda text: text.replace('"cp_len"', '"cp_length"'), "lacks 'cp_len'"),
        (lambda text: text.replace('"cp_len"', '"cp_len": 1, "cp_len"'), "'cp_len' stands twice"),
        (lambda text: text.replace('"cp_len": 9', '"cp_len": "9"'), "cp_len must be a whole"),
        (lambda text: text.replace("[-0.0, 1.0]", "[0.5, 1.0]"), r"long\[0\] has magnitude"),
        (lambda text: text.replace("[-0.0, 1.0]", "[NaN, 1.0]"), r"long\[0\] has magnitude"),
        (lambda text: text.replace("[-0.0, 1.0]", "[1.0]"), "long must be a table"),
        (lambda text: text.replace("[-0.0, 1.0]", "[null, 1.0]"), "long must be a table"),
        (lambda text: text.replace("[-0.0, 1.0],", ""), "long must have shape"),
        (lambda text: text.replace('"subbands": 6', '"subbands": 1e12'), "size limit"),
        (lambda text: text.replace("-16.5", "-17.5"), "bin -17 is within"),
    ],
)
def test_a_damaged_file_gets_its_cause_named(path, damage, cause):
    path.write_text(damage(path.read_text()))
    with pytest.raises(ValueError, match=f"design.json: .*{cause}"):
        zczseq.load(path)


def test_an_unknown_key_is_not_ignored_in_silence(preamble):
    with pytest.warns(UserWarning, match="'sample_rate' is unknown"):
        assert design.from_dict({**design.to_dict(preamble), "sample_rate": 1}) == preamble


def test_a_file_is_kept_when_asked(preamble, path, ds57):
    with pytest.raises(FileExistsError):
        zczseq.save(ds57, path, overwrite=False)
    assert zczseq.load(path) == preamble


def test_a_pipe_is_never_replaced(preamble, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OSError, match="a device or a pipe"):
        zczseq.save(preamble, tmp_path / "pipe")
    assert (tmp_path / "pipe").is_fifo()


@seeded
@given(sequence_sets, st.none() | st.floats(1e-3, 1e12))
def test_any_design_survives_bit_for_bit(tmp_path_factory, sequence_set, samp_rate):
    saved = zczseq.Preamble(sequence_set, samp_rate=samp_rate)
    path = tmp_path_factory.getbasetemp() / "any.json"
    zczseq.save(saved, path)
    assert zczseq.load(path) == saved
    assert zczseq.load(path).waveform(0).tobytes() == saved.waveform(0).tobytes()


def test_a_design_argument_is_a_preset_or_a_file(preamble, path, ds57):
    assert design.resolve("ds57") == ds57
    assert design.resolve(str(path)) == design.resolve(path) == preamble
    with pytest.raises(ValueError, match=r"neither a design file nor a preset: .*ds57"):
        design.resolve("ds58")


@pytest.fixture
def several(preamble, tmp_path):
    zczseq.save([preamble, standard.pss()], tmp_path / "a,b.json")
    return tmp_path / "a,b.json"


def test_a_list_is_one_file_with_a_value_a_line(preamble, several):
    assert zczseq.load(several) == design.resolve_list(str(several)) == [preamble, standard.pss()]
    assert [each["version"] for each in json.loads(several.read_text())["designs"]] == [1, 3]
    assert several.read_text().count(" [0.0, 0.0],\n") == 3
    with pytest.raises(ValueError, match="takes one design, and this is a list of 2"):
        design.resolve(several)


def test_names_and_lists_are_joined_by_commas(preamble, path, ds57):
    zczseq.save([preamble, ds57], path)
    assert design.resolve_list(f"ds57, {path}") == [ds57, preamble, ds57]
    assert len(design.resolve_list(",".join(["ds57"] * 100))) == 100


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"bins": [0, 1]}, "one value for each of the 2 bins"),
        ({"bins": "all"}, "bins must be a list"),
        ({"values": [[[1, 0]], []]}, "rows of equal length"),
        ({"values": 1}, "values must be a table"),
        ({"zone": None}, "null for 'zone'"),
        ({"zone": "9"}, "zone must be"),
        ({"version": 1}, "lacks 'subband_size'"),
        ({"designs": []}, "cannot hold another list"),
    ],
)
@pytest.mark.filterwarnings("ignore:the design's key")
def test_a_damaged_entry_of_a_list_is_named(several, change, cause):
    file = json.loads(several.read_text())
    file["designs"][1] |= change
    with pytest.raises(ValueError, match=rf"designs\[1\]: .*{cause}"):
        design.from_dict(file)


@pytest.mark.parametrize("designs", [[], {}, "ds57"])
def test_a_list_needs_designs(designs):
    with pytest.raises(ValueError, match="one or more designs"):
        design.from_dict({"format": "gr-zczseq design", "version": 3, "designs": designs})
