# SPDX-License-Identifier: GPL-3.0-or-later
"""What a real radio does to the commands, on the virtual USRP's models."""

import json
import time
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.blocks.sending._late_bursts import LateBursts, Timetable
from gnuradio.zczseq.cli import main
from gnuradio.zczseq.radio import errors, references
from gnuradio.zczseq.radio.device import Tuning, open_radio

from tests.blocks.support import ROOT
from tests.radio.support import loopback, patient, read_until, started, virtual, words

pytestmark = pytest.mark.filterwarnings("always")

TUNING = Tuning(915e6, 1e6)


def error_of(capsys, command, args, options=""):
    assert main(words(command, args, options)) == 2
    return capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize("model", ["b210", "n210", "x310", "x410"])
@patient
def test_a_loopback_on_each_model_finds_every_burst(capsys, model, lead):
    args = virtual(model=model, delay=46.2, ppm=2)
    status, report, _ = loopback(capsys, args, lead, "--rate 1M --gain 10")
    assert (status, report["returned"], report["strays"]) == (0, 8, 0)
    assert report["delay"] == pytest.approx(46.2, abs=0.05)


@pytest.mark.parametrize("design", ["ds57", "nru30-0"])
@patient
def test_a_drooping_passband_leaves_the_delay_steady(capsys, design, lead):
    args = virtual(filters="on", master_clock_rate=25e6, delay=20.3)
    status, report, _ = loopback(capsys, args, lead, "--rate 1M --count 20", design)
    assert status == 0
    assert (report["delay"], report["jitter"]) == pytest.approx((20.3, 0), abs=0.03)


@pytest.mark.parametrize(
    ("device", "options"),
    [
        ({"model": "b210"}, "--channel 0,1"),
        ({"model": "x410"}, "--channel 3,1 --index-per-channel"),
        ({"model": "n210", "boards": 2}, "--channel 0,1 --time-source external"),
    ],
    ids=["b210", "x410", "two n210"],
)
@patient
def test_a_loopback_on_two_channels_is_recorded_as_two_antennas(
    capsys, tmp_path, device, options, lead
):
    options = f"--rate 1M --gain 10 --force -o {tmp_path / 'two'} {options}"
    status, report, _ = loopback(capsys, virtual(**device), lead, options)
    assert (status, report["returned"], len(report["gains_db"])) == (0, 8, 2)
    found = list(zczseq.recordings.Search(zczseq.recordings.open_recording(tmp_path / "two")).run())
    assert len(found) == (16 if "per-channel" in options else 8)
    assert found[0].frequency_response.shape[0] == 2


@patient
def test_an_index_on_each_channel_sounds_the_whole_matrix(capsys, tmp_path, lead):
    options = f"--channel 0,1 --index 3,5 --index-per-channel --force -o {tmp_path / 'm'}"
    assert loopback(capsys, virtual(channels=2, crosstalk=12), lead, options)[0] == 0
    found = zczseq.recordings.Search(zczseq.recordings.open_recording(tmp_path / "m")).run()
    gains = {each.index: np.abs(each.frequency_response.mean(axis=1)) for each in found}
    matrix = 20 * np.log10(np.array([gains[3], gains[5]]) / gains[3][0])
    np.testing.assert_allclose(matrix, [[0, -12], [-12, 0]], atol=0.2)


def test_the_launcher_installs_uhds_tools():
    assert (
        "uhd-host"
        in (ROOT / "gr-zczseq").read_text().partition("apt_packages=(")[2].partition(")")[0]
    )


@pytest.mark.parametrize(
    ("fail", "cause"),
    [
        ("firmware", "run `sudo uhd_images_downloader`"),
        ("permission", "sudo apt-get install uhd-host"),
        ("busy", "another program may be holding it"),
    ],
)
def test_a_radio_that_is_not_found_gets_its_cause_and_cure(capsys, fail, cause):
    assert cause in error_of(capsys, "rx", virtual(fail=fail))


def test_a_radio_that_another_process_holds_is_not_blamed_on_its_cable(capsys):
    args = virtual(model="b210")
    with started(words("rx", args)) as holder:
        read_until(holder.stderr, "searching")
        assert "; another program may be holding it" in error_of(capsys, "tx", args)


def test_the_drivers_warnings_are_shown():
    with started(
        words("rx", virtual(fail="socket", model="n210"), "--rate 4M --duration 0.01")
    ) as rx:
        err = rx.stderr.read()
    assert err.count("sudo sysctl -w") == err.count("decimation of 25 is odd") == 1


@pytest.mark.parametrize("command", ["tx", "rx", "loopback"])
def test_a_streamer_that_cannot_be_made_is_an_error_with_the_drivers_reason(capsys, command):
    error = error_of(capsys, command, virtual(fail="streamer"))
    assert "cannot stream: the transport for the stream could not be set up" in error


@pytest.mark.parametrize(
    "options", ["--period 20001 --pad 201", "--time-source external --pad 201"]
)
@patient
def test_bursts_lie_on_an_x410s_steps_of_time(capsys, options, lead):
    # A sample is 245 ticks, so every other one lies between two steps.
    status, report, _ = loopback(capsys, virtual(model="x410"), lead, f"--rate 1.003102M {options}")
    assert (status, report["returned"]) == (0, 8)


@pytest.mark.parametrize("channels", ["0", "0,1"])
def test_late_counts_bursts_and_not_packets(capsys, monkeypatch, channels):
    usual = zczseq.preamble_source._begin_burst

    def every_third_is_late(self, request, offset):
        if request.time is not None and self._sent % 3 == 1:
            time.sleep(max(float(request.time) + 0.03 - time.time(), 0))
        usual(self, request, offset)

    monkeypatch.setattr(zczseq.preamble_source, "_begin_burst", every_third_is_late)
    options = f"--rate 1M --count 6 --period 0.4 --lead 0.3 --channel {channels} --json"
    assert main(words("tx", virtual(model="x310"), options)) == 0
    assert json.loads(capsys.readouterr().out)["late"] == 2


def test_a_backlog_and_a_burst_that_is_partly_late_are_counted_by_their_times():
    table, late = Timetable(Fraction(10), Fraction(1), Fraction(1, 2), 9), LateBursts()
    late.note_end(Fraction(21, 2), table)
    for _ in range(14):  # bursts 1 and 2, and the head of burst 3
        late.note_late(Fraction(132, 10))
    for end in 27, 29:
        late.note_end(Fraction(end, 2), table)
    assert late.count(table) == 3
    for _ in range(6):
        late.note_late(Fraction(157, 10))
    assert (late.count(table), late.count(None)) == (4, 20)


def test_an_lo_offset_on_a_b2xx_gets_a_master_clock_that_carries_it(capsys):
    (port,) = open_radio(
        virtual(model="b210"), receive=Tuning(2.45e9, 20e6, lo_offset=12e6, band=0.5)
    )
    assert (port.master_clock, port.rate) == (40e6, 20e6)
    (port,) = open_radio(virtual(model="b210"), receive=Tuning(2.45e9, 10e6, lo_offset=20e6))
    assert (port.master_clock, port.rate) == (60e6, 10e6)
    for more in "--lo-offset 27M", "--lo-offset 12M --channel 0,1":
        assert "out of the radio's" in error_of(
            capsys, "rx", virtual(model="b210"), f"--rate 20M {more}"
        )
    args = virtual(model="b210", master_clock_rate=20e6)
    assert "MHz at most" in error_of(capsys, "tx", args, "--rate 20M --lo-offset 12M")


def test_a_b210_keeps_its_time_when_two_channels_begin_to_stream():
    (port,) = open_radio(virtual(model="b210"), receive=Tuning(915e6, 5e6, channels=(0, 1)))
    port.make_streamer()
    assert abs(port.now() - time.time()) < 5


def test_a_gpsdo_is_used_only_once_it_has_locked_and_gives_the_time(monkeypatch):
    with pytest.warns(UserWarning, match="waiting for the GPSDO"):
        (port,) = open_radio(
            virtual(model="x310", gps_lock=1, gps_ahead=500), receive=TUNING, time_source="gpsdo"
        )
    (board,) = port.boards()
    assert (board.sensor("gps_locked"), board.last_pps() % 1) == (1, 0)
    assert port.now() - time.time() == pytest.approx(500, abs=1.5)
    monkeypatch.setattr(references, "_GPS_TIMEOUT", 0.1)
    with pytest.raises(OSError, match="GPSDO"), pytest.warns(UserWarning):
        open_radio(virtual(gps_lock=1000), receive=TUNING, clock_source="gpsdo")


def test_a_time_source_in_the_arguments_sets_every_board_on_the_pulse():
    args = virtual(model="x310", boards=2, time_source="external", clock_source="external")
    (port,) = open_radio(args, receive=Tuning(915e6, 1e6, channels=(0, 2)))
    assert port.shares_time
    for board in port.boards():
        assert (board.source("clock"), board.last_pps() % 1) == ("external", 0)
        assert abs(board.last_pps() - time.time()) < 5


def test_a_channel_on_a_second_board_has_its_sources_and_time():
    args = virtual(model="n210", boards=2)
    (port,) = open_radio(
        args,
        receive=Tuning(915e6, 1e6, channels=(1,)),
        clock_source="external",
        time_source="internal",
    )
    assert [board.source("clock") for board in port.boards()] == ["external"] * 2
    assert abs(port.now() - time.time()) < 5


@pytest.mark.parametrize(
    ("device", "options", "cause"),
    [
        ({"reference": "absent"}, "--clock-source external", "does not lock to the external clock"),
        ({"pps": "absent"}, "--time-source external", "no PPS arrives"),
        (
            {"model": "x410"},
            "--clock-source internal --time-source external",
            "takes the external clock",
        ),
        ({"model": "n210", "boards": 2}, "--channel 0,1", "shared clock and PPS"),
        ({"channels": 2}, "--channel 1,1", "must differ"),
        ({"channels": 2}, "--channel 0,1 --index-per-channel", "--index 0,1"),
        ({"model": "b210"}, "--rate 40M --channel 0,1", "highest rate is 30.72 MS/s"),
        ({"model": "n210"}, "--rate 40M", "Its rates are 100 MHz over a whole number"),
    ],
)
def test_a_mistake_is_named(capsys, monkeypatch, device, options, cause):
    monkeypatch.setattr(errors, "LOCK_TIMEOUT", 0.1)
    assert cause in error_of(capsys, "tx", virtual(**device), f"--rate 1M {options}")


@pytest.mark.parametrize(("model", "rate"), [("x310", 30.72e6), ("x410", 5e6), ("plain", 3e6)])
def test_the_master_clock_that_is_named_gives_the_rate(model, rate):
    with pytest.warns(UserWarning, match="the radio set") as warned:
        open_radio(virtual(model=model), receive=Tuning(915e6, rate))
    advice = next(str(w.message) for w in warned if "master_clock_rate=" in str(w.message))
    clock = advice.partition("master_clock_rate=")[2].split()[0]
    (port,) = open_radio(virtual(model=model, master_clock_rate=clock), receive=Tuning(915e6, rate))
    assert port.rate == pytest.approx(rate, abs=1e-3)


@pytest.mark.parametrize(
    ("design", "fault", "cap_db"),
    [("ds57", {"leakage": -30}, 20), ("nru30-0", {"leakage": -300, "image": -25}, 25)],
    ids=["leakage", "image"],
)
@patient
def test_a_senders_fault_caps_the_snr_until_an_lo_offset_moves_it(
    capsys, design, fault, cap_db, lead
):
    def snr_db(options):
        args = virtual(model="x310", **fault)
        return loopback(capsys, args, lead, f"--rate 1M --count 3 {options}", design)[1]["snr_db"]

    assert [snr_db("--tx-gain 15"), snr_db("--tx-gain 25")] == pytest.approx([cap_db] * 2, abs=1.5)
    assert snr_db("--tx-gain 25 --lo-offset 1M") > 50


@patient
def test_the_report_holds_what_a_bug_report_needs(capsys, tmp_path, lead):
    path, args = tmp_path / "report.json", virtual(model="b210", delay=46, fail="socket")
    _, printed, _ = loopback(capsys, args, lead, f"--force --report {path}")
    report = json.loads(path.read_text())
    assert report["result"] == printed
    assert (report["options"]["count"], report["options"]["args"]) == (8, args)
    assert {"gr-zczseq", "GNU Radio", "UHD", "Python"} <= report["versions"].keys()
    assert report["receive"]["hardware"].startswith("B210")
    assert (report["transmit"]["samp_rate"], report["transmit"]["master_clock_rate"]) == (
        250e3,
        32e6,
    )
    assert "sysctl" in report["driver_warnings"][0]


def test_the_report_is_written_after_an_error_too(capsys, tmp_path):
    error_of(capsys, "loopback", virtual(fail="permission"), f"--report {tmp_path / 'r.json'}")
    report = json.loads((tmp_path / "r.json").read_text())
    assert "udev" in report["error"]
    assert "insufficient permissions" in report["driver_warnings"][0]
