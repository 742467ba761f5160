# SPDX-License-Identifier: GPL-3.0-or-later
"""`tx`, `rx` and `loopback`, on the virtual USRP."""

import json
import math
import re
import signal
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from gnuradio import uhd, zczseq
from gnuradio.zczseq.cli import main

from tests import standard
from tests.blocks.support import PATIENCE
from tests.radio.support import (
    LEADS,
    finished,
    loopback,
    patient,
    punctual,
    read_until,
    require_none_late,
    seconds,
    started,
    unique,
    virtual,
    words,
)
from tests.recordings.support import shedding_flush

RATE = 250e3


@patient
def test_the_self_test_passes_at_five_megasamples(lead):
    line = "loopback ds57 --args type=zczvirt --freq 2.45e9 --rate 5e6 --count 50"
    with started(line.split() + ([] if lead == LEADS[0] else ["--lead", str(lead)])) as process:
        out, err = process.communicate(timeout=PATIENCE)
    require_none_late(*map(int, re.findall(r"^(?:late|underflows) +(\d+)", out, re.MULTILINE)))
    assert process.returncode == 0, out + err
    assert out.startswith("returned    50 of 50\n")
    assert out.endswith("verdict     PASS\n")


@patient
def test_the_self_test_fails_when_the_cable_is_cut(capsys, lead):
    status, report, err = loopback(capsys, virtual(cable="cut"), lead)
    assert (status, report["sent"], report["returned"], report["passed"]) == (1, 8, 0, False)
    assert "check the cable" in err


@patient
def test_loopback_measures_a_long_delay_at_a_coerced_rate_and_records(capsys, ds57, tmp_path, lead):
    args = virtual(delay=165, cfo=300, noise=-50, master_clock_rate=10.1e6)
    status, report, _ = loopback(
        capsys, args, lead, f"--gain 4 --tx-gain 10 --force --record {tmp_path / 'loop'}"
    )
    largest = max(np.abs(ds57.waveform(n)).max() for n in range(8))
    assert (status, report["returned"], report["samp_rate"]) == (0, 8, 1.01 * RATE)
    assert report["delay"] == pytest.approx(165, abs=0.05)
    assert report["jitter"] < 0.05
    assert report["cfo"] == pytest.approx(300, abs=2)
    assert report["snr_db"] == pytest.approx(20 * np.log10(0.7 / largest) + 10 - 30 + 50, abs=1)
    samples = np.fromfile(tmp_path / "loop.sigmf-data", np.complex64)
    found = zczseq.detect(samples, ds57, samp_rate=1.01 * RATE, max_cfo=400)
    assert [d.index for d in found] == list(range(8))


@patient
def test_loopback_fails_when_overflows_swallow_bursts(capsys, lead):
    status, report, _ = loopback(capsys, virtual(overflow_every=0.05, overflow_length=10_000), lead)
    assert (status, report["sent"]) == (1, 8)
    assert 0 < report["returned"] < 8
    # The end of the run may cut the last overflow short.
    assert 0 < math.ceil(report["lost_samples"] / 10_000) == report["overflows"]


@patient
def test_loopback_blames_an_overflow_rather_than_the_cable(capsys, lead):
    status, report, err = loopback(capsys, virtual(cable="cut", overflow_every=0.05), lead)
    assert (status, report["returned"]) == (1, 0)
    assert report["overflows"] > 0
    assert "lower --rate" in err
    assert "cable" not in err


@patient
def test_loopback_blames_a_delay_past_half_the_period_rather_than_the_cable(capsys, lead):
    status, report, err = loopback(capsys, virtual(delay=3000), lead, "--period 5000")
    assert (status, report["strays"]) == (1, 8)
    assert "longer --period" in err
    assert "cable" not in err


@patient
def test_a_users_own_design_is_sent_recorded_and_found_again(tmp_path, capsys, lead):
    interlace = zczseq.Interlace(13, 20, [0, 1, 3, 9])
    own = zczseq.Preamble(zczseq.SequenceSet(interlace), fft_len=400, cp_len=40, samp_rate=RATE)
    zczseq.save(own, tmp_path / "own.json")
    options = f"--freq 2.45G --force -o {tmp_path / 'heard'}"
    assert loopback(capsys, virtual(cfo=5000), lead, options, tmp_path / "own.json")[0] == 0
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


@patient
def test_ctrl_c_ends_a_loopback_with_a_verdict_on_the_bursts_sent(lead):
    with started(words("loopback", virtual(), f"--duration 1000 --json --lead {lead}")) as process:
        read_until(process.stderr, "found: [1-9]")
        process.send_signal(signal.SIGINT)
        report = punctual(json.loads(process.stdout.read()))
        assert process.wait(PATIENCE) == 0
    assert 0 < report["returned"] == report["sent"] < 50_000


@patient
def test_rx_hears_tx_in_another_process_and_ctrl_c_loses_nothing(ds57, tmp_path, lead):
    air, base = unique(), tmp_path / unique()
    listen = words("rx", virtual(air=air, delay=40.25), f"--json --period 30ms --record {base}")
    send = words("tx", virtual(air=air), f"--index 6,1 --period 7500 --json --lead {lead}")
    with started(listen) as rx:
        status = read_until(rx.stderr, "dBFS")
        with started(send) as tx:
            read_until(tx.stderr, "bursts sent: [1-9]")
            report = punctual(json.loads(finished(tx, signal.SIGINT)[0]))
        out, err = finished(rx, signal.SIGINT)

    assert re.match(r"-(70|69)\.\d dBFS, best score 0\.\d+ \(needs 0\.\d+\), clipped: 0, ", status)
    found = [json.loads(line) for line in out.splitlines()]
    assert len(found) == report["sent"]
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
        ("tx", "--lead 1e30", "lead"),
        ("rx", "--period 100", "as in 100ms"),
        ("rx", "--ppm -1", "--ppm"),
        ("rx", "--false-alarm 2", "false_alarm"),
        ("rx", "--record no/such/folder", "does not exist"),
        ("rx", "--args type=zczvirt,serial=unreadable,delay=x", "delay"),
        ("loopback", "--rx-gain -5", "receive gain"),
        ("loopback", "--index 1,x", "--index"),
    ],
)
def test_a_mistake_is_one_line_that_names_it(command, options, cause, capsys):
    assert main(words(command, virtual(), options)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_channel_that_is_not_there_leaves_no_thread_on_freed_memory(monkeypatch):
    monkeypatch.setenv("MALLOC_PERTURB_", "165")  # freed memory is overwritten, so its use crashes
    mistake = words("tx", virtual(), "--channel 1")
    script = f"""
import time
from gnuradio.zczseq.cli import main
for _ in range(10):
    assert main({mistake!r}) == 2
    time.sleep(0.1)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_rx_says_once_what_was_shed(capsys, monkeypatch):
    monkeypatch.setattr(zczseq.StreamDetector, "flush", shedding_flush(12))
    assert main(words("rx", virtual(), "--duration 0.05")) == 0
    out, err = capsys.readouterr()
    assert (out, err.count("12 candidates")) == ("", 1)


@patient
def test_loopback_says_once_what_was_shed(capsys, monkeypatch, lead):
    monkeypatch.setattr(zczseq.StreamDetector, "flush", shedding_flush(12))
    status, _, err = loopback(capsys, virtual(), lead)
    assert (status, err.count("12 candidates")) == (0, 1)


@patient
def test_the_self_test_knows_each_design_of_a_list(lead, tmp_path, capsys):
    zczseq.save([standard.uneven(), standard.pss()], tmp_path / "list.json")
    line = f"loopback ds57,{tmp_path}/list.json --args {virtual()} --freq 1G --rate {RATE} --json"
    status = main([*line.split(), "--index=12,1,9", "--count=3", "--ppm=0", f"--lead={lead}"])
    report = json.loads(capsys.readouterr().out)
    require_none_late(report["late"], report["underflows"])
    assert (status, report["returned"], report["strays"]) == (0, 3, 0)
