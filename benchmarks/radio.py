# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate of `rx` on the virtual USRP, in samples per CPU-second of its whole process."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence

_COMMAND = [sys.executable, "-m", "gnuradio.zczseq"]
# With this loss, a burst of `tx` arrives with 30 dB.
_DEVICE = f"type=zczvirt,air=benchmark{os.getpid()},loss=66"
_SHORT, _LONG = 1, 9  # seconds; their difference leaves out the start-up
_SOURCE_ALONE = """
import sys
from gnuradio import blocks, gr, uhd
from gnuradio.zczseq import radio
device, rate, seconds = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
source = uhd.usrp_source(radio.device_args(device), uhd.stream_args("fc32", channels=[0]))
source.set_samp_rate(rate)
source.set_center_freq(2.45e9)
source.set_min_output_buffer(0, 2**21)
top = gr.top_block()
top.connect(source, blocks.head(8, round(rate * seconds)), blocks.null_sink(8))
top.run()
"""


def rx_rate(samp_rate: float, *options: str) -> tuple[float, float]:
    """Return the rate, the virtual USRP's own work included, and the detections per sample."""
    return _rate([*_COMMAND, "rx", *_radio(samp_rate), *options, "--duration"], samp_rate)


def source_rate(samp_rate: float) -> float:
    """Return the rate of the virtual USRP alone."""
    return _rate([sys.executable, "-c", _SOURCE_ALONE, _DEVICE, str(samp_rate)], samp_rate)[0]


@contextlib.contextmanager
def sending(samp_rate: float, period: int) -> Iterator[None]:
    """Send a burst every `period` samples, for the length of a `with` block."""
    command = [*_COMMAND, "tx", *_radio(samp_rate), "--period", str(period)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as sender:
        try:
            yield
        finally:
            sender.send_signal(signal.SIGINT)


def _radio(samp_rate: float) -> list[str]:
    return ["ds57", "--args", _DEVICE, "--freq", "2.45e9", "--rate", str(samp_rate)]


def _rate(command: Sequence[str], samp_rate: float) -> tuple[float, float]:
    def run(seconds: int) -> tuple[float, int]:
        before = os.times()
        lines = subprocess.run([*command, str(seconds)], capture_output=True, check=True).stdout
        after = os.times()
        user = after.children_user - before.children_user
        return user + after.children_system - before.children_system, lines.count(b"\n")

    (long, lines), (short, _) = run(_LONG), run(_SHORT)
    return (_LONG - _SHORT) * samp_rate / (long - short), lines / _LONG / samp_rate
