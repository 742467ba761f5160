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
