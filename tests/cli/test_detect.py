# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import io
import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
from gnuradio import zczseq
from gnuradio.zczseq.recordings import Search
from matplotlib.image import imread

from tests.cli.support import COMMAND, into_a_closed_pipe, runner
from tests.recordings import support
from tests.recordings.support import BURSTS, assert_found, pair, raw


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    return runner(capsys, monkeypatch, tmp_path)


@pytest.fixture(scope="module")
def signal(ds57):
    return support.signal(ds57)


@pytest.mark.parametrize("name", support.EVERY_FORMAT)
def test_every_format_gives_the_same_detections(run, tmp_path, ds57, signal, name):
    outcome = run("detect ds57 --rate 2M --json", support.EVERY_FORMAT[name](tmp_path, signal))
    assert outcome.err == ""
    assert_found(outcome.rows)
    for row, found in zip(outcome.rows, zczseq.detect(signal, ds57, samp_rate=2e6), strict=True):
        assert row["start"] == pytest.approx(found.start, abs=0.005)
        assert row["cfo"] == pytest.approx(found.cfo, abs=2)
        assert complex(*row["gain"]) == pytest.approx(found.gain, rel=0.01)


def test_a_pipe_from_generate():
    with subprocess.Popen(
        [*COMMAND, "generate", "ds57", "--index", "5,2", "--format", "cu8", "-o", "-"],
        stdout=subprocess.PIPE,
    ) as sender:
        line = ["detect", "ds57", "-", "--format", "cu8", "--rate", "2M", "--json"]
        out = subprocess.check_output([*COMMAND, *line], stdin=sender.stdout)
    assert_found(map(json.loads, out.splitlines()), [(5, 0), (2, 3904)])


def test_the_table_and_the_csv(run, tmp_path, signal):
    path = pair(tmp_path / "a", signal)
    header, *lines = run("detect ds57", path).out.splitlines()
    assert header.split()[:4] == ["start", "time", "(s)", "index"]
    assert_found({"start": float(s), "index": int(i)} for s, _, i, *_ in map(str.split, lines))
    rows = csv.DictReader(io.StringIO(run("detect ds57 --csv", path).out))
    assert_found({"start": float(row["start"]), "index": int(row["index"])} for row in rows)


def test_only_the_listed_sequences_are_reported(run, tmp_path, signal):
    rows = run("detect ds57 --index 0,7 --json", pair(tmp_path / "a", signal)).rows
    assert_found(rows, BURSTS[1:])


def test_a_missing_rate_is_named(run, tmp_path, signal):
    path = raw(tmp_path / "a.cf32", signal)
    outcome = run("detect ds57 --json", path)
    assert_found(outcome.rows)
    assert re.search("no sample rate.*--rate", outcome.err)
    for flag in "--max-cfo 5k", "--shift 5k", "--slot-period 2ms":
        assert "--rate" in run(f"detect ds57 {flag}", path).complaint


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ds57", "name the recording"),
        ("a.cf32 mine.json", "name the recording after the design"),
        ("a.cf32", "carries no design"),
        ("ds58 a.cf32", "ds58"),
        ("ds57 b.cf32", "b.cf32: No such file"),
        ("ds57 .", "directory"),
        ("ds57 a.cf32 --format mp3", "not a sample type"),
        ("ds57 a.cf32 --rate 0", "samp_rate must be"),
        ("ds57 a.cf32 --rate 2M --shift 1.5M", "shift must be"),
        ("ds57 a.cf32 --rate 2M --design-rate 20M", "outside the file's band"),
        ("ds57 a.cf32 --rate 2M --max-cfo -1", "max_cfo must be"),
        ("ds57 a.cf32 --rate 2M --max-cfo 5M", "max_cfo must be a finite number from 0 to"),
        ("ds57 a.cf32 --false-alarm 2", "false_alarm must be"),
        ("ds57 a.cf32 --index 8", "from 0 to 7"),
        ("ds57 a.cf32 --channel 1", "channel must be"),
        ("ds57 a.cf32 --num-channels 2 --channel 0,0", "none twice"),
        ("ds57 a.cf32 --slot-offset 5", "--slot-period"),
        ("ds57 a.cf32 --slot-period 100", "slot_period must be"),
        ("ds57 a.cf32 --slot-period 4000 --rate 2M --max-cfo 5M", "max_cfo must be"),
        ("ds57 a.cf32 --plot a.doc", "must end in"),
        ("ds57 a.cf32 --plot no/a.png", "does not exist"),
    ],
)
def test_a_mistake_gets_one_line(run, tmp_path, signal, line, message):
    raw(tmp_path / "a.cf32", signal)
    assert message in run(f"detect {line}").complaint


def test_integers_in_a_file_of_floats_are_named(run, tmp_path, signal):
    outcome = run("detect ds57 --rate 2M", raw(tmp_path / "a.cfile", signal, "ci16_le"))
    assert re.search("integers read as floats.*--format ci16", outcome.complaint)


def test_a_truncated_last_sample_costs_no_detection(run, tmp_path, signal):
    (tmp_path / "a.cf32").write_bytes(signal.tobytes()[:-3])
    outcome = run("detect ds57 a.cf32 --rate 2M --json")
    assert_found(outcome.rows)
    assert re.fullmatch("gr-zczseq: warning: .*truncated.*\n", outcome.err)


def test_advice_on_an_empty_result_works_as_typed(run, tmp_path, ds57):
    path = pair(tmp_path / "a", support.signal(ds57, cfo=9e3).conj())
    outcome = run("detect ds57 --json", path)
    assert outcome.rows == []
    flags = outcome.err.split("; try ")[1].replace(" with ", " ")
    assert_found(run(f"detect ds57 --json {flags}", path).rows)


def test_advice_on_false_detections_works_as_typed(run, tmp_path, ds57):
    path = pair(tmp_path / "a", support.signal(ds57, [(3, 700)], energy_db=42).conj())
    line = "detect ds57 --json --slot-period 4000 --slot-offset 700"
    flags = run(line, path).err.split("; try ")[1]
    assert_found(run(f"{line} {flags}", path).rows, [(3, 700)])


def test_named_channels_are_combined(run, tmp_path, ds57):
    rows = np.array([support.signal(ds57, [burst], seed=n) for n, burst in enumerate(BURSTS)])
    outcome = run("detect ds57 --json --channel 0,2", pair(tmp_path / "a", rows.T, num_channels=3))
    assert_found(outcome.rows, BURSTS[::2])
    assert outcome.err == ""


def test_advice_on_an_offset_in_slots_works_as_typed(run, tmp_path, ds57):
    path = pair(tmp_path / "a", support.signal(ds57, [(3, 700)], cfo=3e3))
    line = "detect ds57 --json --slot-period 4000 --slot-offset 700"
    flags = run(line, path).err.split("; try ")[1]
    assert flags.startswith("--max-cfo")
    assert_found(run(f"{line} {flags}", path).rows, [(3, 700)])


def test_swapped_i_and_q_is_said_once(run, tmp_path, ds57, signal):
    assert run("detect ds57", pair(tmp_path / "a", signal.conj())).err.count("I and Q") == 1
    outcome = run("detect ds57 --json", pair(tmp_path / "b", np.r_[signal, signal.conj()]))
    assert_found(outcome.rows)
    assert re.fullmatch(r"gr-zczseq: 3 bursts had I and Q swapped; .*--swap-iq\)\n", outcome.err)


def test_shed_candidates_are_counted(run, tmp_path, signal, monkeypatch):
    monkeypatch.setattr(zczseq.StreamDetector, "flush", support.shedding_flush(1234))
    outcome = run("detect ds57 --json", pair(tmp_path / "a", signal))
    assert_found(outcome.rows)
    assert outcome.err.count("1,234 candidates") == 1


def test_the_frequency_response_is_in_no_output(run, tmp_path, signal):
    path = pair(tmp_path / "a", signal)
    for flags in "--json", "--csv --annotate", "--json --slot-period 12000 --slot-offset 500":
        outcome = run(f"detect ds57 {flags}", path)
        assert "snr_db" in outcome.out
        assert "frequency_response" not in outcome.out + path.read_text()


def test_a_closed_output_costs_no_annotation(tmp_path, signal):
    path = pair(tmp_path / "a", signal)
    assert into_a_closed_pipe("detect", "ds57", path, "--annotate").count("\n") == 1
    assert len(support.validated(path).get_annotations()) == 3


@pytest.mark.parametrize(("name", "status"), [("-", 0), ("a.cf32", 130)])
def test_ctrl_c_ends_a_live_pipe_with_its_picture(run, monkeypatch, tmp_path, signal, name, status):
    def interrupted(self, watch, run=Search.run):
        yield from run(self, watch)
        raise KeyboardInterrupt

    monkeypatch.setattr(Search, "run", interrupted)
    with raw(tmp_path / "a.cf32", signal).open() as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        assert run("detect ds57 --rate 2M --plot a.png", name).status == status
    assert (tmp_path / "a.png").exists() == (status == 0)


def test_a_read_only_folder_is_named_before_the_search(run, monkeypatch, tmp_path, signal):
    path = pair(tmp_path / "a", signal)
    monkeypatch.setattr(os, "access", lambda *_: False)  # permissions do not bind root
    assert "a.png cannot be written" in run("detect ds57 --plot a.png", path).complaint
    assert "annotate a copy" in run("detect ds57 --annotate", path).complaint


@pytest.mark.parametrize("slots", ["4000 --slot-offset 700", "2ms --slot-offset 350us"])
def test_slots(run, tmp_path, ds57, slots):
    users = [(1, 700), (4, 711.5), (6, 704), (4, 8703)]
    path = pair(tmp_path / "a", support.signal(ds57, users))
    rows = run(f"detect ds57 --json --plot a.png --slot-period {slots}", path).rows
    assert_found(rows, users)
    assert [row["slot"] for row in rows] == [0, 0, 0, 2]
    assert np.argmax(np.linalg.norm(rows[2]["response"][0], axis=1)) == 4 / ds57.chip_len
    assert imread("a.png").std() > 0


def test_a_picture_is_not_overwritten_unasked(run, tmp_path, signal):
    path = pair(tmp_path / "a", signal)
    (tmp_path / "a.png").write_text("mine")
    assert "--force" in run("detect ds57 --plot a.png", path).complaint
    assert run("detect ds57 --plot a.png --force", path).status == 0
    assert imread("a.png").std() > 0


def test_annotations_are_not_doubled(run, tmp_path, signal):
    path = pair(tmp_path / "a", signal)
    assert "3 of 3 annotations are new" in run("detect ds57 --annotate", path).err
    assert "0 of 3 annotations are new" in run("detect ds57 --annotate", path).err
    assert len(support.validated(path).get_annotations()) == 3


def test_a_terminal_shows_a_progress_bar(run, monkeypatch, tmp_path, signal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    outcome = run("detect ds57 --json", pair(tmp_path / "a", signal))
    assert_found(outcome.rows)
    assert re.search(r"%\|.*/12\.0k", outcome.err)


@pytest.mark.parametrize(("root", "starts"), [(25, []), (29, [823, 10423]), (34, [])])
def test_a_real_base_station(run, shared_data, root, starts):
    sequences = zczseq.SequenceSet(zczseq.Interlace(1, 63, [0]), zczseq.zadoff_chu(63, root))
    zczseq.save(zczseq.Preamble(sequences, fft_len=128, cp_len=9), "pss.json")
    rows = run("detect pss.json --rate 1.92M --json", shared_data / "lte_cell1.cf32").rows
    assert_found(rows, [(0, start) for start in starts], within=1)


@pytest.mark.parametrize(
    "name",
    ["lte_cell1.cf32", "nbiot_uplink", "wifi_11a_conducted.ci16", "wifi_11n_radiated.ci16"],
)
def test_other_peoples_traffic_holds_no_burst(run, shared_data, name):
    outcome = run("detect ds57 --json", shared_data / name)
    assert outcome.rows == []
    assert "nothing found" in outcome.err
    assert not re.search("there is a burst|clipping|try --format", outcome.err)


def test_real_valued_audio_is_refused_by_its_type(run, shared_data):
    assert "ri16_le" in run("detect ds57", shared_data / "sigmf_logo.sigmf-meta").complaint


def test_advice_on_a_file_names_flags_and_leaves_its_name_alone(run, tmp_path, ds57):
    scipy.io.savemat(tmp_path / "`format`.mat", {"rx": support.signal(ds57), "tx": [1j, 1]})
    complaint = run("detect ds57 `format`.mat --rate 2M").complaint
    assert "`format`.mat: " in complaint and complaint.endswith("--variable rx\n")
    assert_found(run("detect ds57 `format`.mat --rate 2M --variable rx --json").rows)
    support.wav(tmp_path / "a.wav", support.noise(100))
    assert "leave out --num-channels" in run("detect ds57 a.wav --num-channels 2").complaint
