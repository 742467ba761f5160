# SPDX-License-Identifier: GPL-3.0-or-later
"""Custom preambles, cells and lists of designs at the shell."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.cli.options._tones import read_tones

from tests import standard
from tests.cli.support import runner

CELL = "--prach-roots 25,114 --ncs 23 --length 139 --users 12 --fft-len 256 --cp-len 64"

pytestmark = pytest.mark.filterwarnings("default::gnuradio.zczseq.AmbiguousDesignWarning")


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    return runner(capsys, monkeypatch, tmp_path)


def test_a_cell_is_designed_and_reported(run):
    out = run(f"design {CELL} --repeats 2 --rate 3.84M --channel-width 20M -o cell.json").out
    assert zczseq.load("cell.json") == standard.cell()
    for words in "Zadoff-Chu 25, 114", "up to 6 of a root, 23 chips", "0.085 between roots":
        assert words in out
    assert "13.2 dBm under a limit of 10" in out
    assert "10.4 % of 20 MHz" in out
    (row,) = run("inspect cell.json --json --density-limit 4").rows
    assert (row["zadoff_chu_roots"], row["roots"][1]["sequences"]) == ([25, 114], [*range(6, 12)])
    assert row["roots"][0]["delays"][1] == pytest.approx(256 - row["zone"])
    assert row["allowed_power_dbm"] == pytest.approx(7.19, abs=0.01)


def test_tones_are_designed_from_a_file(run):
    np.savetxt("ltf.txt", np.column_stack([range(-26, 27), standard.LONG_TRAINING]))
    layout = "--fft-len 64 --cp-len 32 --repeats 2 --rate 20M --zone 1.6us"
    out = run(f"design --tones ltf.txt {layout} -o ltf.json").out
    assert zczseq.load("ltf.json") == standard.long_training()
    assert "1 left empty" in out
    assert "Zadoff-Chu" not in out


@pytest.mark.parametrize(
    "text",
    [
        "-1, 0.5, -2\n3, 1, 0\n",
        "My preamble\r\n\r\nBin;Real;Imag\r\n−1;0,5;-2\r\n3;1;0\r\n;;\r\n",
        '"k"\t"I"\t"Q"\n"-1"\t".5"\t"-2"\n"+3"\t"1"\t"0"',
        "# bin re im\n-1.0e0 5e-1 -2  # a remark\n3 1 0",
        "tone,value\n-1,0.5 - 2i\n3,1\n",
        " (-1+0j)  (0.5-2j)\n (3+0j)  (1+-0j)\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tones_are_read_however_they_were_saved(tmp_path, text, encoding):
    (tmp_path / "tones").write_bytes(text.encode(encoding))
    bins, values = read_tones(tmp_path / "tones")
    assert (bins, values.tolist()) == ([-1, 3], [[0.5 - 2j, 1]])


@pytest.mark.parametrize("text", ["0,1,0,0,1\n1,2,0,3,0", "0,1,1j\n1,2,3"])
def test_further_columns_are_further_sequences(tmp_path, text):
    (tmp_path / "tones").write_text(text)
    assert read_tones(tmp_path / "tones")[1].tolist() == [[1, 2], [1j, 3]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no tones"),
        ("1\n-1\n", "line 1: give a whole bin and then its value"),
        ("0.7,0.7\n", "line 1: give a whole bin"),
        ("0,1,0\n1,1\n", "line 2 has 2 cells"),
        ("0,1,0\n1,,1\n", "line 2: '' is not a number"),
        ("0,nan\n", "line 1: 'nan' is not a number"),
        ("0,1,#N/A\n", "line 1: '#N/A' is not a number"),
        ("0,1\n#REF!,1\n", "line 2: '#REF!' is not a number"),
        ("0,(0.5)\n", "line 1: '(0.5)' is not a number"),
        ("0;0.5\n1;1,200\n", "line 2: the numbers have both points and commas"),
        ("bin,real,imag\n0,1,\n", "the header has 3 columns, and the lines 2"),
        ("0,1,1,1\n", "no pairs"),
        ("bin,magnitude,phase\n0,1,0\n", "not magnitudes and phases"),
        ("bin,imag,real\n0,1,0\n", "real and imaginary part in turn"),
        ("real,imag\n1,0\n0,1\n", "must be the bin"),
        ("bin,first,second\n0,1,1\n", "does not say what the columns are"),
        ("0,1\n0,1\n", "each tone once"),
    ],
)
def test_a_doubtful_table_is_refused(run, text, message):
    Path("tones.csv").write_text(text)
    assert message in run("design --tones tones.csv --fft-len 8 -o d.json").complaint
    assert not Path("d.json").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("design --prach-roots 1 --ncs 13 -o d", "needs --fft-len and --cp-len too"),
        (f"design {CELL} --users 13 -o d", "List more, or lower --users"),
        (f"design {CELL} --subbands 3 -o d", "--subbands cannot be set together"),
        (f"design {CELL} --tones t -o d", "--tones cannot be set together"),
        (f"design {CELL} --channel-width 20M -o d", "needs a sample rate"),
        ("design --users 2 --rate 1M --ncs 3 -o d", "--ncs can be set only together"),
        ("design --join ds57,ds133 --rate 1M -o d", "--rate cannot be set together"),
        ("inspect ds57,ds58", "'ds58' is neither"),
        ("generate ds57,ds133 --index 20 -o d", "from 0 to 19"),
        ("detect ds57,ds133", "name the recording after the design"),
        ("hub ds57,ds133 --args type=zczvirt --freq 1G --period 1", "a hub takes one design"),
        ("node ds57,ds133 --args type=zczvirt --freq 1G --period 1 --index 1", "takes one design"),
    ],
)
def test_a_mistake_gives_one_line(run, line, message):
    assert message in run(line).complaint
    assert not list(Path().iterdir())


@pytest.mark.parametrize("make", standard.EACH)
def test_a_recording_at_another_rate_carries_its_design(run, make):
    zczseq.save(preamble := make(), "d.json")
    last = preamble.size - 1
    sent = run(
        f"generate d.json --index {last},0 --offset 300 --snr 20 --rate 25M --json -o r"
    ).rows
    found = run("detect r --json").rows
    assert [row["index"] for row in found] == [last, 0]
    assert [row["start"] for row in found] == pytest.approx([r["start"] for r in sent], abs=1)


def test_a_list_is_joined_sent_found_and_annotated(run):
    zczseq.save(standard.uneven(), "uneven.json")
    reports = run("design --join ds57,uneven.json --json -o list.json").rows
    assert [(row["preamble"], row["first_index"]) for row in reports] == [(0, 0), (1, 8)]
    assert zczseq.load("list.json") == [zczseq.preset("ds57"), standard.uneven()]
    sent = run("generate list.json --index 10,2 --offset 100 --snr 20 --json -o r").rows
    assert [(row["preamble"], row["index"]) for row in sent] == [(1, 2), (0, 2)]
    outcome = run("detect r --annotate")
    header, *lines = (line.split() for line in outcome.out.splitlines())
    assert (header[3:5], [line[2:4] for line in lines]) == (
        ["preamble", "index"],
        [["1", "2"], ["0", "2"]],
    )
    assert "0 of 2 annotations are new" in outcome.err
    notes = json.loads(Path("r.sigmf-meta").read_text())["annotations"]
    keys = "core:label", "zczseq:preamble", "core:sample_count"
    assert [[note[k] for k in keys] for note in notes] == [
        ["ZCZ 1:2", 1, 280],
        ["ZCZ 0:2", 0, 1952],
    ]
    assert "a sounding takes one design" in run("sound r --period 3904").complaint


def test_slots_count_preambles_in_the_order_of_the_list_that_is_searched(run):
    run("generate nru15-0,nru15-1 --index 14,5 --offset 100 --period 5000 --snr 20 -o r")
    found = run("detect nru15-1,nru15-0 r --slot-period 5000 --slot-offset 98 --json").rows
    assert [(row["slot"], row["preamble"], row["index"]) for row in found] == [(0, 0, 2), (1, 1, 5)]


def test_designs_of_different_rates_need_one(run):
    zczseq.save([standard.pss(), standard.cell()], "list.json")
    assert "different sample rates" in run("generate list.json -o r").complaint
    assert len(run("generate list.json --design-rate 2M --json -o r").rows) == 15


def test_a_custom_preamble_sounds_a_channel(run):
    zczseq.save(standard.uneven(), "d.json")
    run("generate d.json --index 1 --count 12 --period 3000 --offset 500 --snr 25 -o r")
    (row,) = run("sound r --period 3000 --max-cfo 0 --json").rows
    assert (row["index"], row["snr_db"]) == (1, pytest.approx(25, abs=1))


def test_the_demo_takes_a_list(run):
    zczseq.save([standard.pss(), standard.uneven()], "list.json")
    rows = run("demo list.json --snr 10 --json").rows
    assert {row["sent"]["preamble"] for row in rows} == {0, 1}
    assert all(row["sent"]["preamble"] == row["found"]["preamble"] for row in rows)
