# SPDX-License-Identifier: GPL-3.0-or-later
"""Virtual USRPs for tests. No test opens any other: looking for one broadcasts on the network."""

import contextlib
import functools
import inspect
import json
import re
import subprocess
import sys
import uuid
from fractions import Fraction

import numpy as np
import pmt
from gnuradio import blocks, gr, uhd
from gnuradio.zczseq import radio
from gnuradio.zczseq.cli import main

from tests.blocks import support

EPOCH = 1_700_000_000  # too large for one double to hold to the sample
LEADS = (0.4, 2.0, 10.0)  # seconds; the stall that a timed burst survives, try by try


class TooSlow(AssertionError):
    """This machine missed a deadline of the virtual USRP, which runs in real time."""


def patient(test):
    """Give a test its `lead`, and a longer one after TooSlow. Any other failure stands."""

    @functools.wraps(test)
    def tries(**fixtures):
        for lead in LEADS[:-1]:
            try:
                return test(lead=lead, **fixtures)
            except TooSlow:
                continue
        return test(lead=LEADS[-1], **fixtures)

    signature = inspect.signature(test)
    fixtures = [each for name, each in signature.parameters.items() if name != "lead"]
    tries.__signature__ = signature.replace(parameters=fixtures)
    return tries


def require_in_time(radio_block, first_burst):
    """All is set for a burst at `first_burst` seconds after EPOCH; raise TooSlow if too late."""
    if radio_block.get_time_now().get_real_secs() - EPOCH > first_burst:
        raise TooSlow(f"not ready {first_burst} s after the clock was set")


def require_none_late(late, underflows):
    if late or underflows:
        raise TooSlow(f"late: {late}, underflows: {underflows}")


def unique():
    return uuid.uuid4().hex


def virtual(**settings):
    """The arguments of a new device that hears no other test's, and that no stall overflows."""
    settings = {"type": "zczvirt", "serial": unique(), "air": unique(), "buffer": 60} | settings
    return ",".join(f"{key}={value}" for key, value in settings.items())


def open_sink(args, rate=250e3, freq=915e6, channels=(0,)):
    sink = uhd.usrp_sink(radio.device_args(args), _stream(channels), "packet_len")
    return _tuned(sink, rate, freq)


def open_source(args, rate=250e3, freq=915e6, channels=(0,)):
    return _tuned(uhd.usrp_source(radio.device_args(args), _stream(channels)), rate, freq)


def _stream(channels):
    return uhd.stream_args(cpu_format="fc32", channels=list(channels))


def _tuned(block, rate, freq):
    block.set_samp_rate(rate)
    block.set_center_freq(uhd.tune_request(freq), 0)
    block.set_time_now(uhd.time_spec(EPOCH, 0.0))
    return block


def since_epoch(time):
    """Seconds after EPOCH of a (whole seconds, fraction)."""
    return float(time[0] - EPOCH + Fraction(time[1]))


def timed(bursts):
    """A source of (seconds after EPOCH, samples) bursts, tagged for a USRP sink."""
    tags, offset = [], 0
    for seconds, samples in bursts:
        when = pmt.make_tuple(pmt.from_uint64(EPOCH + int(seconds // 1)), pmt.to_pmt(seconds % 1))
        tags += [
            support.tag(offset, "packet_len", len(samples)),
            support.tag(offset, "tx_time", when),
        ]
        offset += len(samples)
    return support.source(np.concatenate([samples for _, samples in bursts]), tags)


def capture(source, seconds, sending=(), *, lead=None, top=None):
    """Receive that many seconds' worth of samples, and return the vector sink.

    Meanwhile each (sink, bursts) of `sending` is sent; the first burst to be heard is at `lead`.
    """
    top, kept = top or gr.top_block(), blocks.vector_sink_c()
    head = blocks.head(gr.sizeof_gr_complex, round(seconds * source.get_samp_rate()))
    top.connect(source, head, kept)
    for sink, bursts in sending:
        top.connect(timed(bursts), sink)
    due = [(sink, sum(len(samples) for _, samples in bursts)) for sink, bursts in sending]
    run_timed(top, source, due, lead)
    return kept


def run_timed(top, source, due, first_burst):
    """Set the clocks to EPOCH and run. Each (sink, samples) of `due` must take them in time."""
    for block in source, *(sink for sink, _ in due):
        block.set_time_now(uhd.time_spec(EPOCH, 0.0))
    with support.running(top):
        for sink, samples in due:
            support.wait_until(lambda: sink.nitems_read(0) == samples)  # noqa: B023
            require_in_time(source, first_burst)
        support.finish(top)


def words(command, args, options="", design="ds57"):
    """A command line at a low rate; later options replace earlier ones."""
    return [command, str(design), *f"--args {args} --freq 100M --rate 250k {options}".split()]


def loopback(capsys, args, lead, options="", design="ds57"):
    """Run the command for eight bursts; return its status, its report and its standard error."""
    status = main(words("loopback", args, f"--count 8 --json --lead {lead} {options}", design))
    out, err = capsys.readouterr()
    assert out, err
    return status, punctual(json.loads(out)), err


def punctual(report):
    """Return the report of `tx` or `loopback`, if this machine kept up with the radio."""
    require_none_late(report["late"], report["underflows"])
    return report


@contextlib.contextmanager
def started(line, **options):
    """Run the command in a process of its own."""
    with subprocess.Popen(
        [sys.executable, "-m", "gnuradio.zczseq", *line],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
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
    assert process.wait(support.PATIENCE) == 0, err
    return out, err


def seconds(time):
    return time[0] + Fraction(time[1])
