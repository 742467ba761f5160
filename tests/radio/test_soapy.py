# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands through SoapySDR: on the virtual USRP, and on a radio of our own with no clock."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.zczseq.cli import main

from tests.radio.support import (
    finished,
    loopback,
    patient,
    read_until,
    seconds,
    started,
    unique,
    virtual,
    words,
)


@pytest.fixture(scope="module", autouse=True)
def plain_radio(tmp_path_factory):
    """Build and load the module. Processes that a test starts find it too."""
    module = tmp_path_factory.mktemp("soapy") / "libzczplain.so"
    prefix, source = sys.base_prefix, Path(__file__).with_name("plain_radio.cc")
    command = [os.environ.get("CXX", "c++"), "-std=c++17", "-shared", "-fPIC", source, "-o", module]
    try:
        import SoapySDR

        subprocess.run(
            [*command, f"-I{prefix}/include", f"-L{prefix}/lib", "-lSoapySDR"], check=True
        )
        assert any("uhd" in name for name in SoapySDR.listModules())
    except (ImportError, subprocess.CalledProcessError, AssertionError):
        reason = "these need python3-soapysdr, libsoapysdr-dev and soapysdr0.8-module-uhd"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    SoapySDR.loadModules()
    assert SoapySDR.loadModule(str(module)) == ""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOAPY_SDR_PLUGIN_PATH", str(module.parent))
        yield


@pytest.mark.parametrize(
    ("device", "options"),
    [
        ({}, ""),
        ({"channels": 2}, "--channel 0,1 --index-per-channel"),
        ({"model": "b210"}, "--lo-offset 1M"),
    ],
    ids=["one channel", "two channels", "a B210"],
)
@patient
def test_a_loopback_finds_every_timed_burst(capsys, device, options, lead):
    args = virtual(driver="uhd", delay=50.3, **device)
    status, report, _ = loopback(capsys, args, lead, f"--gain 10 {options}")
    assert (status, report["returned"]) == (0, 8)
    assert report["delay"] == pytest.approx(50.3, abs=0.05)


@pytest.mark.parametrize(("driver", "options"), [("zczplain", ""), ("uhd", "--untimed")])
@patient
def test_without_timed_sending_an_endless_stream_keeps_the_period(capsys, driver, options, lead):
    status, report, err = loopback(capsys, virtual(driver=driver, cfo=300), lead, options)
    assert (status, report["returned"], report["delay"]) == (0, 8, None)
    assert report["jitter"] < 0.05
    assert "zeros keep the period" in err
    assert ("this radio has no clock" in err) == (driver == "zczplain")


@pytest.mark.parametrize("frames", ["", ",num_recv_frames=1"], ids=["deep queues", "the least"])
def test_a_b210_gives_samples_however_long_a_read_is(capsys, frames):
    args = f"driver=uhd,type=zczvirt,model=b210,serial={unique()},air={unique()}{frames}"
    assert main(words("rx", args, "--rate 2M --duration 0.3")) == 0
    summary = r"detections: 0 in (\S+) s, clipped: 0, overflows: \d+(?: \((\S+) samples lost)?"
    heard, lost = re.search(summary, capsys.readouterr().err).groups("0")
    assert float(heard) + int(lost.replace(",", "")) / 2e6 == pytest.approx(0.3, abs=0.002)


def test_late_bursts_are_counted(capsys):
    options = "--count 5 --period 20ms --lead 1e-9 --json"
    assert main(words("tx", virtual(driver="uhd", late="packet", packet=300), options)) == 0
    assert json.loads(capsys.readouterr().out)["late"] == 5


def test_an_overflow_keeps_the_times_right(tmp_path, capsys):
    args = virtual(driver="uhd", overflow_every=0.1, overflow_length=5000)
    assert main(words("rx", args, f"--duration 0.3 -o {tmp_path / 'a'}")) == 0
    assert "overflows: 2 (10,000 samples lost)" in capsys.readouterr().err
    assert len(json.loads((tmp_path / "a.sigmf-meta").read_text())["captures"]) == 3


def test_two_cheap_radios_hear_each_other_and_give_sample_times(tmp_path):
    air = unique()
    send = words(
        "tx", virtual(driver="zczplain", air=air, ppm=15), "--index 2 --period 50ms --json"
    )
    args = virtual(driver="zczplain", only="receive", air=air, ppm=-15)
    with started(send) as tx, started(words("rx", args, "--ppm 20 --count 6 --json")) as rx:
        out, err = finished(rx)
        read_until(tx.stderr, "bursts sent")
        assert json.loads(finished(tx, signal.SIGINT)[0])["time"] is None
    found = [json.loads(line) for line in out.splitlines()]
    assert "this radio has no clock" in err
    assert [d["cfo"] for d in found] == pytest.approx([3000] * 6, abs=5)
    assert [float(seconds(d["time"])) * 250e3 for d in found] == pytest.approx(
        [d["start"] for d in found]
    )
    assert np.median(np.diff([d["start"] for d in found])) == pytest.approx(
        12_500 * (1 - 30e-6), abs=0.05
    )


def test_without_a_clock_an_overflow_is_still_a_break(capsys):
    args = virtual(driver="zczplain", overflow_every=0.2, overflow_length=25_000)
    assert main(words("rx", args, "--duration 1")) == 0
    assert re.search(r"overflows: [1-4] \(", capsys.readouterr().err)


@pytest.mark.parametrize(
    ("command", "device", "options", "cause"),
    [
        ("tx", {"driver": "zczplain", "only": "receive"}, "", "this radio cannot transmit"),
        ("rx", {"driver": "zczplain"}, "--channel 1", "no receive channel 1"),
        ("rx", {"driver": "zczplain"}, "--time-source external", "cannot be chosen on this radio"),
        ("rx", {"driver": "zczabsent"}, "", "soapysdr-module-zczabsent"),
        ("rx", {"driver": ""}, "", "must name a SoapySDR driver"),
        ("rx", {"driver": "uhd", "fail": "streamer"}, "", "could not be set up"),
        ("rx", {"driver": "uhd", "fail": "firmware"}, "", "uhd_images_downloader"),
        ("tx", {}, "--untimed", "driver="),
    ],
)
def test_a_mistake_is_named(capsys, command, device, options, cause):
    assert main(words(command, virtual(**device), options)) == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]


def test_without_soapy_the_error_names_the_package():
    line = words("rx", virtual(driver="uhd"))
    without_soapy = "import sys; sys.modules['SoapySDR'] = None"
    script = f"{without_soapy}; from gnuradio.zczseq.cli import main; main({line})"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "install python3-soapysdr" in done.stderr
