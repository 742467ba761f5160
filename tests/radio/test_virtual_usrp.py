# SPDX-License-Identifier: GPL-3.0-or-later
"""The plug-in on its own, through gr-uhd's blocks and against closed forms."""

import subprocess
import sys
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, uhd, zczseq
from gnuradio.zczseq.radio import virtual as loader

from tests.blocks import support
from tests.radio.support import (
    EPOCH,
    capture,
    open_sink,
    open_source,
    patient,
    since_epoch,
    unique,
    virtual,
)

RATE = 250e3
SILENT = {"noise": -400, "loss": 0}


def pulse(position):
    """A smooth burst of 5000 samples, band-limited, so that it can be read at any position."""
    tones = np.exp(2j * np.pi * np.outer(position, [-0.38, -0.1, 0.05, 0.4])).mean(axis=1)
    return 0.7 * tones * np.exp(-(((position - 2500) / 500) ** 2))


PULSE = pulse(np.arange(5000))


def hear(sink, source, lead):
    """Return the samples received, and the position of each relative to a burst sent at `lead`."""
    kept = capture(source, lead + 0.1, [(sink, [(lead, PULSE)])], lead=lead)
    ((_, first),) = support.tags(kept, "rx_time")
    samples = np.array(kept.data())
    return samples, np.arange(len(samples)) + (since_epoch(first) - lead) * source.get_samp_rate()


@pytest.mark.parametrize("delay", [0, 165.37])
@patient
def test_a_burst_arrives_at_its_time_plus_the_delay(delay, lead):
    args = virtual(delay=delay, **SILENT)
    samples, position = hear(open_sink(args), open_source(args), lead)
    np.testing.assert_allclose(samples, pulse(position - delay), atol=2e-4 if delay else 1e-7)


@patient
def test_gains_loss_and_tuning_shape_what_arrives(lead):
    args = virtual(noise=-400, loss=40, cfo=300)
    sink, source = open_sink(args), open_source(args)
    sink.set_center_freq(uhd.tune_request(915e6 + 2000, 1e6), 0)
    source.set_center_freq(uhd.tune_request(915e6 + 500, -2e6), 0)
    sink.set_gain(6, 0)
    source.set_gain(14, 0)
    samples, position = hear(sink, source, lead)
    expected = 0.1 * pulse(position) * np.exp(2j * np.pi * (2000 - 500 + 300) / RATE * position)
    phase = np.angle(np.vdot(expected, samples))
    np.testing.assert_allclose(samples, expected * np.exp(1j * phase), atol=1e-4)


def test_noise_is_white_and_gaussian_at_the_level_set():
    samples = np.array(capture(open_source(virtual(noise=-40), 1e6), 0.2).data()) * 100
    power = np.abs(samples) ** 2
    assert power.mean() == pytest.approx(1, abs=0.02)
    assert np.mean(power > 4) == pytest.approx(np.exp(-4), rel=0.1)
    correlation = np.abs(np.fft.ifft(np.abs(np.fft.fft(samples)) ** 2)) / len(samples)
    assert correlation[1:].max() < 0.012


def test_too_much_gain_clips_i_and_q():
    source = open_source(virtual(noise=-20))
    source.set_gain(30, 0)
    samples = np.array(capture(source, 0.01).data())
    assert samples.real.max() == samples.imag.max() == -samples.real.min() == 1


@patient
def test_a_device_that_only_receives_hears_those_on_its_air_that_only_send(lead):
    air = unique()
    source = open_source(virtual(air=air, **SILENT))
    heard = [open_sink(virtual(air=air)), open_sink(virtual(air=air))]
    unheard = [
        open_sink(virtual()),
        open_sink(virtual(air=air, cable="cut")),
        open_sink(virtual(air=air), freq=916e6),
        open_sink(virtual(air=air), rate=500e3),
    ]
    # The clocks are set one by one, each a little later, so these stay apart.
    sending = [(sink, [(lead + 0.03 * n, PULSE)]) for n, sink in enumerate(heard + unheard)]
    samples = np.array(capture(source, 2 * lead + 0.2, sending, lead=lead).data())
    assert np.sum(np.abs(samples) ** 2) == pytest.approx(2 * np.sum(np.abs(PULSE) ** 2), rel=1e-3)


@patient
def test_a_late_burst_is_dropped_and_counted_once(lead):
    args = virtual(**SILENT)
    sink, source, monitor = open_sink(args), open_source(args), zczseq.transmit_monitor()
    top, overlapping = gr.top_block(), lead + 1000 / RATE
    top.msg_connect(sink, "async_msgs", monitor, "async_msgs")
    bursts = [(-1.0, np.tile(PULSE, 4)), (lead, PULSE), (overlapping, PULSE)]
    kept = capture(source, lead + 0.1, [(sink, bursts)], lead=lead, top=top)
    support.wait_until(lambda: monitor.late() >= 2)
    assert (monitor.late(), monitor.underflows()) == (2, 0)
    assert np.sum(np.abs(kept.data()) ** 2) == pytest.approx(np.sum(np.abs(PULSE) ** 2), rel=1e-5)


def test_a_burst_that_runs_dry_is_an_underflow():
    sink, monitor = open_sink(virtual()), zczseq.transmit_monitor()
    endless = [support.tag(0, "packet_len", pmt.from_long(10**9))]
    slow = blocks.throttle(gr.sizeof_gr_complex, RATE / 20)
    top = gr.top_block()
    top.connect(support.source(np.zeros(10**6), endless), slow, sink)
    top.msg_connect(sink, "async_msgs", monitor, "async_msgs")
    with support.running(top):
        support.wait_until(monitor.underflows)
    assert monitor.late() == 0


def gaps(kept, rate):
    offsets, times = zip(*support.tags(kept, "rx_time"), strict=True)
    return np.diff([since_epoch(stamp) for stamp in times]) * rate - np.diff(offsets)


def test_injected_overflows_lose_exactly_the_samples_asked():
    source = open_source(virtual(overflow_every=0.04, overflow_length=1234))
    np.testing.assert_allclose(gaps(capture(source, 0.15), RATE), [1234] * 3, atol=1e-3)


def test_a_host_that_falls_behind_overflows():
    source, kept = open_source(virtual(buffer=0.01), 1e6), blocks.vector_sink_c()
    top = gr.top_block()
    top.connect(source, blocks.throttle(gr.sizeof_gr_complex, 1e5), kept)
    with support.running(top):
        support.wait_until(lambda: len(support.tags(kept, "rx_time")) > 1)
    assert gaps(kept, 1e6).min() > 0.01 * 1e6


@pytest.mark.parametrize(
    ("clock", "asked", "actual"),
    [
        (100e6, 960e3, 100e6 / 104),
        (100e6, 1e9, 100e6),
        (100e6, 1, 100e6 / 512),
        (30.72e6, 1.92e6, 1.92e6),
    ],
)
def test_the_rate_is_the_master_clock_over_a_whole_number(clock, asked, actual):
    assert open_source(virtual(master_clock_rate=clock), asked).get_samp_rate() == actual


def test_the_time_can_be_set_at_the_next_pulse():
    source = open_source(virtual())
    began = time.monotonic()
    source.set_time_next_pps(uhd.time_spec(5.0))
    support.wait_until(lambda: source.get_time_now().get_real_secs() < EPOCH)
    assert 5 <= source.get_time_now().get_real_secs() <= 5 + time.monotonic() - began
    assert source.get_time_last_pps().get_frac_secs() == 0


@pytest.mark.parametrize(
    "setting",
    [{"delay": -1}, {"delay": "3x"}, {"noise": "nan"}, {"cable": "no"}, {"air": "../x"}],
    ids=str,
)
def test_a_bad_device_argument_is_named(setting):
    with pytest.raises(ValueError, match=f"argument {next(iter(setting))} must be"):
        open_source(virtual(**setting))


def test_a_misspelt_device_argument_gets_a_warning(capfd):
    open_source(virtual(nosie=-20))
    assert "'nosie'" in capfd.readouterr().err


def test_the_plug_in_is_loaded_only_when_named():
    script = """
from gnuradio.zczseq import radio
for args in "", "type=b200,name=zczvirt", "serial=1, type = zczvirt":
    assert radio.device_args(args) == args
    print("libzczvirt" in open("/proc/self/maps").read())
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["False", "False", "True"]


def test_a_build_without_the_plug_in_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setattr(loader, "_LIBRARY", tmp_path / "libzczvirt.so")
    with pytest.raises(FileNotFoundError, match="libuhd-dev"):
        loader.device_args("type=zczvirt")
