"""`tx`, `rx` and `loopback`, on the virtual USRP."""

import contextlib
import json
import re
import signal
import subprocess
import sys
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from gnuradio import uhd, zczseq
from gnuradio.zczseq.cli import main

from tests.blocks.support import PATIENCE
from tests.radio.support import LEAD, unique, virtual

RATE = 250e3


def words(command, args, options=""):
    """A command line at a low rate; later options replace earlier ones."""
    lead = "" if command == "rx" else f"--lead {LEAD}"
    return f"{command} ds57 --args {args} --freq 100M --rate {RATE} {lead} {options}".split()


@contextlib.contextmanager
def started(line):
    """Run the command in a process of its own."""
    with subprocess.Popen(
        [sys.executable, "-m", "gnuradio.zczseq", *line],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(stream, pattern):
    return next(line for line in stream if re.search(pattern, line))


def finished(process, stop=None):
    if stop:
        process.send_signal(stop)
    out, err = process.stdout.read(), process.stderr.read()
    assert process.wait(PATIENCE) == 0, err
    return out, err


def seconds(time):
    return time[0] + Fraction(time[1])


@pytest.fixture
def loopback(capsys):
    def run(args, options=""):
        status = main(words("loopback", args, f"--count 8 --json {options}"))
        return status, json.loads(capsys.readouterr().out)

    return run


def test_the_self_test_passes_at_five_megasamples():
    line = "loopback ds57 --args type=zczvirt --freq 2.45e9 --rate 5e6 --count 50"
    with started(line.split()) as process:
        out, _ = finished(process)
    assert out.startswith("returned    50 of 50\n")
    assert out.endswith("verdict     PASS\n")


def test_the_self_test_fails_when_the_cable_is_cut(loopback):
    status, report = loopback(virtual(cable="cut"))
    assert (status, report["sent"], report["returned"], report["passed"]) == (1, 8, 0, False)


def test_loopback_measures_a_long_delay_at_a_coerced_rate_and_records(loopback, ds57, tmp_path):
    args = virtual(delay=165, cfo=300, noise=-50, master_clock_rate=10.1e6)
    status, report = loopback(args, f"--gain 4 --tx-gain 10 --record {tmp_path / 'loop'}")
    largest = max(np.abs(ds57.waveform(n)).max() for n in range(8))
    assert (status, report["returned"], report["samp_rate"]) == (0, 8, 1.01 * RATE)
    assert report["delay"] == pytest.approx(165, abs=0.05)
    assert report["jitter"] < 0.05
    assert report["cfo"] == pytest.approx(300, abs=2)
    assert report["snr_db"] == pytest.approx(20 * np.log10(0.7 / largest) + 10 - 30 + 50, abs=1)
    samples = np.fromfile(tmp_path / "loop.sigmf-data", np.complex64)
    found = zczseq.detect(samples, ds57, samp_rate=1.01 * RATE, max_cfo=400)
    assert [d.index for d in found] == list(range(8))


def test_loopback_fails_when_overflows_swallow_bursts(loopback):
    status, report = loopback(virtual(overflow_every=0.05, overflow_length=10_000))
    assert (status, report["sent"]) == (1, 8)
    assert 0 < report["returned"] < 8
    assert report["lost_samples"] == 10_000 * report["overflows"] > 0


def test_loopback_blames_an_overflow_rather_than_the_cable(capsys):
    args = virtual(cable="cut", overflow_every=LEAD + 0.5, overflow_length=10**6)
    assert main(words("loopback", args, "--count 2 --period 2")) == 1
    out, err = capsys.readouterr()
    assert re.search(r"^overflows +1 ", out, re.MULTILINE)
    assert "lower --rate" in err
    assert "cable" not in err


def test_a_users_own_design_is_sent_recorded_and_found_again(tmp_path, capsys):
    interlace = zczseq.Interlace(13, 20, [0, 1, 3, 9])
    own = zczseq.Preamble(zczseq.SequenceSet(interlace), fft_len=400, cp_len=40, samp_rate=RATE)
    zczseq.save(own, tmp_path / "own.json")
    line = f"--args {virtual(cfo=5000)} --freq 2.45G --count 8 -o {tmp_path / 'heard'}"
    assert main(["loopback", str(tmp_path / "own.json"), *line.split()]) == 0
    capsys.readouterr()
    assert main(["detect", str(tmp_path / "heard"), "--json"]) == 0
    found = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [d["index"] for d in found] == [0, 1, 2, 3] * 2
    assert [d["cfo"] for d in found] == pytest.approx([5000] * 8, abs=10)


def test_a_hang_up_keeps_the_recording(tmp_path, request):
    usual = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may be running under nohup
    request.addfinalizer(lambda: signal.signal(signal.SIGHUP, usual))
    with started(words("rx", virtual(), f"-o {tmp_path / 'kept'}")) as rx:
        read_until(rx.stderr, "dBFS")
        _, err = finished(rx, signal.SIGHUP)
    samples = (tmp_path / "kept.sigmf-data").stat().st_size // 8
    assert f"recorded {samples:,} samples" in err


def test_ctrl_c_ends_a_loopback_with_a_verdict_on_the_bursts_sent():
    with started(words("loopback", virtual(), "--duration 1000 --json")) as process:
        read_until(process.stderr, "found: [1-9]")
        report = json.loads(finished(process, signal.SIGINT)[0])
    assert 0 < report["returned"] == report["sent"] < 50_000


def test_rx_hears_tx_in_another_process_and_ctrl_c_loses_nothing(ds57, tmp_path):
    air, base = unique(), tmp_path / "heard"
    listen = words("rx", virtual(air=air, delay=40.25), f"--json --period 30ms --record {base}")
    send = words("tx", virtual(air=air), "--index 6,1 --period 7500 --json")
    with started(listen) as rx:
        status = read_until(rx.stderr, "dBFS")
        with started(send) as tx:
            read_until(tx.stderr, "bursts sent: [1-9]")
            report = json.loads(finished(tx, signal.SIGINT)[0])
        out, err = finished(rx, signal.SIGINT)

    assert re.match(r"-(70|69)\.\d dBFS, best score 0\.\d+ \(needs 0\.\d+\), clipped: 0, ", status)
    found = [json.loads(line) for line in out.splitlines()]
    assert (len(found), report["late"]) == (report["sent"], 0)
    assert [d["index"] for d in found] == ([6, 1] * len(found))[: len(found)]
    np.testing.assert_allclose(np.diff([d["start"] for d in found]), 7500, atol=0.05)
    assert re.search(rf"detections: {len(found)} in .*, missed: 0 \(\d+ more if the sender", err)

    recorded = zczseq.detect(np.fromfile(f"{base}.sigmf-data", np.complex64), ds57)
    assert [d.start for d in recorded] == pytest.approx([d["start"] for d in found], abs=0.05)
    metadata = json.loads(base.with_suffix(".sigmf-meta").read_text())
    assert zczseq.design.from_dict(metadata["global"]["zczseq:design"]) == ds57
    began = seconds(metadata["captures"][0]["zczseq:time"])
    assert float(seconds(found[0]["time"]) - began) * RATE == pytest.approx(found[0]["start"])


def test_radios_on_one_pps_agree_on_the_time_once_the_delay_is_taken_off(capsys):
    air, shared = unique(), "--time-source external --json"
    with started(words("tx", virtual(air=air), f"--period 0.25 {shared}")) as tx:
        listen = words("rx", virtual(air=air, delay=165), f"--delay 165 --count 2 {shared}")
        assert main(listen) == 0
        report = json.loads(finished(tx, signal.SIGTERM)[0])
    found = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert len(found) == 2
    assert min(report["time"][1], 1 - report["time"][1]) < 1e-12
    for detection in found:
        assert abs((detection["time"][1] + 0.125) % 0.25 - 0.125) * RATE < 0.1


def test_rx_counts_the_bursts_that_overflows_cost(capsys):
    air = unique()
    with started(words("tx", virtual(air=air), "--period 20ms")) as tx:
        read_until(tx.stderr, "bursts sent: [1-9]")
        args = virtual(air=air, overflow_every=0.2, overflow_length=20_000)
        assert main(words("rx", args, "--period 20ms --count 25 --json")) == 0
    out, err = capsys.readouterr()
    times = [seconds(json.loads(line)["time"]) for line in out.splitlines()]
    missed = round((times[-1] - times[0]) * 50) + 1 - 25
    assert missed >= 4
    assert f", missed: {missed}\n" in err


def test_rx_records_its_duration_with_a_capture_after_each_overflow(tmp_path, capsys):
    args = virtual(overflow_every=0.08, overflow_length=5000, noise=-10)
    assert main(words("rx", args, f"--duration 0.25 --gain 10 -o {tmp_path / 'noise'}")) == 0
    out, err = capsys.readouterr()
    assert not out
    assert re.search(r"detections: 0 in 0.210 s, clipped: [\d,]{5,}, overflows: 2 \(10,000 ", err)
    assert all(text in err for text in ("up to ±400 Hz", "lower --rate", "lower the receive gain"))
    assert (tmp_path / "noise.sigmf-data").stat().st_size == 8 * 52_500
    captures = json.loads((tmp_path / "noise.sigmf-meta").read_text())["captures"]
    times = [seconds(capture["zczseq:time"]) for capture in captures]
    gaps = np.diff(times) * RATE - np.diff([c["core:sample_start"] for c in captures])
    assert gaps.tolist() == pytest.approx([5000, 5000], abs=1e-3)


def test_tx_sends_for_its_duration_and_counts_late_bursts(capsys):
    assert main(words("tx", virtual(), "--duration 0.1 --period 10ms --lead 1e-9")) == 0
    out, err = capsys.readouterr()
    assert re.fullmatch(r"bursts sent: 10, late: ([1-9]|10), underflows: 0\n", out)
    assert "--lead" in err


@pytest.mark.parametrize("command", ["tx", "rx", "loopback"])
def test_no_device_is_one_clear_line(command, monkeypatch, capsys):
    absent = RuntimeError(
        "LookupError: KeyError: No devices found for ----->\nEmpty Device Address"
    )
    opened = mock.Mock(side_effect=absent)
    monkeypatch.setattr(uhd, "usrp_sink", opened)
    monkeypatch.setattr(uhd, "usrp_source", opened)
    assert main([command, "ds57", "--rate", "1M"]) == 2
    assert "--freq" in capsys.readouterr().err
    opened.assert_not_called()
    assert main([command, "ds57", "--rate", "1M", "--freq", "1G"]) == 2
    assert re.fullmatch("gr-zczseq: error: no USRP was found; .*\n", capsys.readouterr().err)


def test_a_rate_out_of_reach_is_one_line_even_with_the_drivers_own_logs():
    with started(words("rx", virtual(), "--rate 1G")) as process:
        out, err = process.communicate(timeout=PATIENCE)
    assert (process.returncode, out) == (2, "")
    assert err == "gr-zczseq: error: the radio cannot do 1000 MS/s; the nearest is 100 MS/s\n"


@pytest.mark.parametrize(
    ("command", "options", "cause"),
    [
        ("tx", "--freq 10G", "cannot tune to 10000 MHz"),
        ("tx", "--freq 0", "--freq"),
        ("tx", "--rate 1k", "cannot do 0.001 MS/s"),
        ("tx", "--gain 99", "transmit gain"),
        ("tx", "--antenna RX2", "one of TX/RX"),
        ("tx", "--channel 1", "no transmit channel 1"),
        ("tx", "--clock-source gpsdo", "one of internal, external"),
        ("tx", "--index 8", "index"),
        ("tx", "--peak 1.5", "peak"),
        ("tx", "--period 1ms", "at least"),
        ("tx", "--pad -1", "padding"),
        ("tx", "--count 0", "--count"),
        ("rx", "--ppm -1", "--ppm"),
        ("rx", "--false-alarm 2", "false_alarm"),
        ("rx", "--record no/such/folder", "does not exist"),
        ("rx", "--args type=zczvirt,delay=x", "delay"),
        ("loopback", "--rx-gain -5", "receive gain"),
        ("loopback", "--index 1,x", "--index"),
    ],
)
def test_a_mistake_is_one_line_that_names_it(command, options, cause, capsys):
    assert main(words(command, virtual(), options)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
