# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from gnuradio.zczseq.recordings import open_recording

from tests.recordings.support import noise, pair

pytestmark = pytest.mark.filterwarnings("error")

X = noise(3000)

ENCODINGS = "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"


def captures(*entries):
    return [{f"core:{key}": value for key, value in entry.items()} for entry in entries]


def extension(name, version, optional):
    return {"name": name, "version": version, "optional": optional}


@pytest.mark.parametrize(
    "info",
    [
        {"metadata_only": True},
        {"extensions": [extension("other", "1.0.0", True)]},
        {"extensions": [extension("zczseq", "1.2.0", False)]},
    ],
)
def test_what_the_specification_lets_us_read(tmp_path, info):
    assert np.array_equal(open_recording(pair(tmp_path / "a", X, **info)).read(), X)


@pytest.mark.parametrize(("third", "unbroken_from"), [(1e9, 0), (2e9, 2000)])
def test_a_frequency_holds_for_its_own_capture_only(tmp_path, third, unbroken_from):
    layout = captures(
        {"sample_start": 0, "frequency": 1e9},
        {"sample_start": 1000},
        {"sample_start": 2000, "frequency": third},
    )
    found = open_recording(pair(tmp_path / "a", X, captures=layout)).captures
    assert [each.frequency for each in found] == [1e9, None, third]
    assert [each.unbroken_from for each in found] == [0, 0, unbroken_from]


def test_headers_before_each_capture_and_a_trailer_are_skipped(tmp_path):
    layout = captures(
        {"sample_start": 0, "header_bytes": 6}, {"sample_start": 500, "header_bytes": 3}
    )
    meta = pair(tmp_path / "a", [], captures=layout, dataset="b.dat", trailing_bytes=5)
    (tmp_path / "b.dat").write_bytes(
        b"header" + X[:500].tobytes() + b"hdr" + X[500:].tobytes() + b"trail"
    )
    recording = open_recording(meta)
    assert np.array_equal(recording.read(), X)
    assert recording.captures[1].unbroken_from == 0


@pytest.mark.parametrize("origin", [0, 7000])
def test_captures_count_from_the_offset_or_from_the_file(tmp_path, origin):
    layout = captures({"sample_start": origin}, {"sample_start": origin + 100})
    recording = open_recording(pair(tmp_path / "a", X, captures=layout, offset=7000))
    assert [capture.start for capture in recording.captures] == [0, 100]
    assert np.array_equal(recording.read(), X)


@pytest.mark.parametrize("layout", [[], captures({"sample_start": 10})])
def test_no_sample_is_lost_for_want_of_a_capture(tmp_path, layout):
    assert np.array_equal(open_recording(pair(tmp_path / "a", X, captures=layout)).read(), X)


def test_channels(tmp_path):
    rows = X.reshape(3, -1)
    assert np.array_equal(open_recording(pair(tmp_path / "a", rows.T, num_channels=3)).read(), rows)


@pytest.mark.parametrize(
    ("second", "unbroken_from", "lost"),
    [
        ({}, 0, 0),
        ({"frequency": 1e9}, 0, 0),
        ({"frequency": 2e9}, 1000, 0),
        ({"global_index": 1050}, 0, 0),
        ({"global_index": 1300}, 1000, 250),
        ({"datetime": "2024-01-01T00:00:00.000500000Z"}, 0, 0),
        ({"datetime": "2024-01-01T00:00:00.001Z"}, 0, 0),  # rounded, not late
        ({"datetime": "2024-01-01T01:00:00.500500+01:00"}, 1000, 1_000_000),
    ],
)
def test_what_breaks_the_stream(tmp_path, second, unbroken_from, lost):
    first = {"frequency": 1e9, "global_index": 50, "datetime": "2024-01-01T00:00:00.000000Z"}
    layout = captures({"sample_start": 0} | first, {"sample_start": 1000} | second)
    capture = open_recording(pair(tmp_path / "a", X, captures=layout)).captures[1]
    assert (capture.unbroken_from, capture.lost) == (unbroken_from, lost)


EDITS = {
    **{name: lambda text, name=name: text.encode(name) for name in ENCODINGS},
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: f"\n\n{text}  \n\n".encode(),
    "one line, escaped": lambda text: json.dumps(json.loads(text), separators=",:").encode(),
    "sorted": lambda text: json.dumps(json.loads(text), sort_keys=True).encode(),
    "exponents": lambda text: text.replace("2000000.0", "2E6").replace("1500", "1.5e3").encode(),
    "whole floats": lambda text: text.replace(": 0", ": 0.0").replace(": 1\n", ": 1.0\n").encode(),
}


@pytest.mark.parametrize("edit", EDITS)
def test_metadata_as_editors_save_it(tmp_path, edit):
    two = captures({"sample_start": 0}, {"sample_start": 1500})
    meta = pair(tmp_path / "a", X, captures=two, author="Zoë", num_channels=1)
    text = json.dumps(json.loads(meta.read_text()), indent="\t", ensure_ascii=False)
    meta.write_bytes(EDITS[edit](text))
    recording = open_recording(meta)
    assert np.array_equal(recording.read(), X)
    assert (recording.samp_rate, recording.captures[1].start) == (2e6, 1500)


@pytest.mark.parametrize(
    "rest",
    [
        "T12:00:00.25Z",
        "t12:00:00,250z",
        " 12:00:00.25",
        " 12:00:00.25 UTC",
        "T14:00:00.25+02",
        "T17:30:00.25+0530",
        "T08:30:00.250000000-03:30",
    ],
)
def test_a_time_in_any_spelling(tmp_path, rest):
    first = captures({"sample_start": 0, "datetime": f"2024-05-01{rest}"})
    recording = open_recording(pair(tmp_path / "a", X, captures=first))
    assert recording.captures[0].time == (1714564800, 0.25)


@pytest.mark.parametrize(
    ("info", "message"),
    [
        ({"sample_rate": "2 MHz"}, "core:sample_rate.*`samp_rate`"),
        ({"sample_rate": float("nan")}, "core:sample_rate.*`samp_rate`"),
        ({"sample_rate": float("inf")}, "core:sample_rate.*`samp_rate`"),
        ({"num_channels": "1"}, "core:num_channels.*without quotes"),
        ({"captures": captures({"sample_start": "0"})}, "core:sample_start.*without quotes"),
        ({"num_channels": 0}, "core:num_channels"),
        ({"metadata_only": True, "dataset": "gone.dat"}, "without samples"),
        ({"extensions": [extension("other", "1.0.0", False)]}, "extension 'other' 1.0.0"),
        ({"extensions": [extension("zczseq", "2.0.0", False)]}, "extension 'zczseq' 2.0.0"),
        ({"dataset": "gone.dat"}, "gone.dat is missing"),
        ({"dataset": "../a.sigmf-data"}, "beside the meta file"),
        ({"captures": [{}]}, "core:sample_start"),
    ],
)
def test_faulty_metadata_is_named(tmp_path, info, message):
    with pytest.raises(ValueError, match=message):
        open_recording(pair(tmp_path / "a", X, **info))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("[]", 'lacks the "global"'),
        ('{"global": {', "cut short"),
        ('{"global": {"a": 1, "a": 2}}', "two values for 'a'"),
        ('{"global": {"a": 1,\n}}', "comma"),
        ('// bench test\n{"global": {}}', "line 1, at '// bench test'"),
        ('```json\n{"global": {}}\n```', "line 1, at '```json'"),
    ],
)
def test_what_is_not_metadata_is_refused(tmp_path, text, cause):
    meta = pair(tmp_path / "a", X)
    meta.write_text(text)
    with pytest.raises(ValueError, match=rf"a\.sigmf-meta: the metadata.*{cause}"):
        open_recording(meta)


@pytest.mark.parametrize(
    ("info", "message"),
    [
        ({"version": None}, "not valid SigMF.*core:version"),
        ({"sha512": "0" * 128}, "does not match core:sha512"),
        ({"captures": captures({"sample_start": 0}, {"sample_start": 5000})}, "ends before"),
    ],
)
def test_flaws_that_leave_the_samples_readable_get_a_warning(tmp_path, info, message):
    with pytest.warns(UserWarning, match=message):
        assert np.array_equal(open_recording(pair(tmp_path / "a", X, **info)).read(), X)


def test_an_odd_number_of_real_channels_is_not_read_as_pairs(tmp_path):
    meta = pair(tmp_path / "a", noise(300), num_channels=3)
    meta.write_text(meta.read_text().replace("cf32_le", "rf32_le"))
    with pytest.raises(ValueError, match="3 real-valued channels"):
        open_recording(meta, format="cf32")
