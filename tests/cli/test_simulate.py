# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import csv
import json
import signal
import subprocess

import pytest
from gnuradio import zczseq
from gnuradio.zczseq import simulation
from matplotlib.image import imread

from tests.cli.support import COMMAND, into_a_closed_pipe, runner
from tests.simulation.support import SMALL, Inline, results_of


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    zczseq.save(SMALL, tmp_path / "small.json")
    return runner(capsys, monkeypatch, tmp_path)


def test_one_command_gives_a_table_a_csv_and_a_picture(run, tmp_path):
    line = "simulate small.json ds57 --snr -20,0 --trials 10 --noise 1e4 -o a.csv --plot a.png"
    outcome = run(line)
    assert (outcome.status, outcome.err) == (0, "")
    assert outcome.out.count("0.000 (0.000-0.308)") == outcome.out.count("1.000 (0.692-1.000)") == 2
    designs = {"small.json": SMALL, "ds57": zczseq.preset("ds57")}
    expected = results_of(designs, snr_db=[-20, 0], trials=10, noise=10**4)
    assert list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines())) == [
        {key: "" if value is None else str(value) for key, value in result.as_row().items()}
        for result in expected
    ]
    assert imread("a.png").std() > 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "a.png", "small.json"]
    assert "--force" in run(line).complaint


def test_the_sweeps_reach_the_campaign(run):
    rows = run(
        "simulate small.json --json --slotted --antennas 2 --users 1:2 --snr 9 --cfo 10 --trials 2 "
        "--channel Rayleigh,tdl --delay-spread 500ns,1us --rate 2M --noise 0 --workers 1"
    ).rows
    assert [(row["channel"], row["delay_spread"], row["users"]) for row in rows] == [
        (channel, spread, users)
        for channel, spread in [("rayleigh", 0), ("tdl", 5e-7), ("tdl", 1e-6)]
        for users in (1, 2)
    ]
    fixed = {"slotted": True, "antennas": 2, "cfo": 10, "samp_rate": 2e6, "false_alarm": 1e-3}
    assert rows[0].items() >= fixed.items()


def test_the_standards_conditions_reach_the_trials(run, tmp_path):
    zczseq.save(zczseq.prach_preamble(1, 13, length=67, count=5, fft_len=208, cp_len=48), "c.json")
    rows = run(
        "simulate small.json,c.json --json --slotted --channel tdlc300,TDL-A --doppler 70 "
        "--rms-delay-spread 100ns --per-subcarrier --snr 30 --tolerance 2us --delay 1us:2us:1us "
        "--index 6 --trials 6 --noise 0 --workers 1 --trial-rows trials.csv"
    ).rows
    assert [row["channel"] for row in rows] == ["TDLC300", "TDL-A"]
    assert [row["delay_spread"] for row in rows] == pytest.approx([300e-9, 100e-9], rel=0.01)
    assert rows[0].items() >= {"doppler": 70, "per_subcarrier": True, "tolerance": 2e-6}.items()
    trials = list(csv.DictReader((tmp_path / "trials.csv").read_text().splitlines()))
    assert len(trials) == 12
    assert {(row["found_index"], row["delay"]) for row in trials} == {("6", "1.0"), ("6", "2.0")}


def test_a_search_gives_a_table_a_csv_and_a_picture(run, tmp_path):
    line = "simulate small.json --slotted --miss-rate 0.2 --trials 200 --noise 0 --workers 1"
    outcome = run(line, "-o", "a.csv", "--plot", "a.png")
    (row,) = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    snr, low, high = (float(row[f"snr_db{end}"]) for end in ("", "_low", "_high"))
    assert f"{snr:.1f} ({low:.1f} to {high:.1f})" in outcome.out
    assert float(row["ideal_snr_db"]) < high < low + 2
    assert imread("a.png").std() > 0


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_campaign_loses_no_finished_point(run, monkeypatch, tmp_path, stop, status):
    line = "simulate small.json --trials 5 --noise 0 --workers 1 --json -o a.csv --snr"
    with subprocess.Popen(
        [*COMMAND, *line.split(), "0:99:0.01"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        finished = [json.loads(process.stdout.readline()) for _ in range(3)]
        process.send_signal(stop)
        _, err = process.communicate()  # this ends only once the worker is gone too
    assert process.returncode == status
    assert (b"resumes" in err, b"Traceback" in err) == (stop == signal.SIGINT, False)
    assert not (tmp_path / "a.csv").exists()
    executor = Inline()
    monkeypatch.setattr(simulation, "local_executor", lambda _: contextlib.nullcontext(executor))
    assert run(line, "0:0.02:0.01").rows == finished
    assert executor.batches == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--channel rician", "awgn, rayleigh, tdl"),
        ("--channel tdl", "--delay-spread"),
        ("--delay-spread 100ns", "--rate"),
        ("--channel TDL-C", "--rms-delay-spread"),
        ("--channel EPA --rms-delay-spread 1us", "need each other"),
        ("--delay 0:1.2us", "needs a step"),
        ("--miss-rate 1", "miss_rate must be"),
        ("--miss-rate 0.01 --snr 0", "leave out --snr"),
        ("--miss-rate 0.01 --trials 100 --trial-rows b.csv", "at least 500 trials"),
        ("--trial-rows a.csv", "different files"),
        ("--cfo 1k", "--rate"),
        ("--snr 5:0", "FIRST:LAST:STEP"),
        ("--users 9", "from 1 to 8"),
        ("--false-alarm 0.3", "false_alarm must be"),
        ("--workers 0", "workers must be"),
        ("--workers 2 --scheduler unused", "not allowed"),
        ("--plot a.doc", "must end in"),
        ("-o a.png --plot a.png", "different files"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_file(run, tmp_path, options, message):
    assert message in run(f"simulate ds57 -o a.csv {options}").complaint
    assert [path.name for path in tmp_path.iterdir()] == ["small.json"]


def test_a_closed_output_costs_no_csv(run, tmp_path):
    line = "simulate small.json --snr 0,1 --trials 2 --noise 0 --workers 1 -o a.csv"
    assert into_a_closed_pipe(*line.split()) == ""
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 3
