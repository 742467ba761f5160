# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link at full size, and the display under load.

    python -m benchmarks.link [--trials N]

It exits with status 1 if a requirement is missed.
"""

import argparse
import functools
import threading
import time
import warnings

import numpy as np
from gnuradio import gr, zczseq
from gnuradio.zczseq.blocks.base import _pmt
from threadpoolctl import threadpool_limits

from benchmarks._table import Table
from benchmarks.speed import cpu_rate
from tests.blocks import support
from tests.link import air

_DETECTIONS_PER_SECOND = 1000


def add_link(table: Table, name: str, count: int) -> None:
    preamble, rng = zczseq.preset(name), np.random.default_rng(0)
    worst = max(air.echo_evm_db(rng, preamble) for _ in range(count))
    table.add(
        f"`{name}`: worst EVM with three echoes", "−20 dB", f"{worst:.1f} dB", met=worst < -20
    )
    rates = [air.fading_error_rates(seed, preamble, 17) for seed in range(count)]
    loss, errors = air.loss_db(rates), np.mean([ours for ours, _ in rates])
    found = f"{loss:.2f} dB, at {errors:.1%} of the bits"
    table.add(f"`{name}`: behind the ideal in EVA", "2 dB", found, met=loss <= 2)
    packets = [zczseq.link.modulate(air.qpsk(rng, 2400), preamble) for _ in range(20)]
    samples = air.through(rng, np.concatenate(packets), snr_db=20)
    receive = functools.partial(air.receive, samples, preamble, 2400)
    rate = max(cpu_rate(receive, samples.size) for _ in range(3)) / 1e6
    table.add(f"`{name}`: packets back to back, on one core", "", f"{rate:.2g} MS/s", met=True)


def add_display(table: Table, seconds: float = 5) -> None:
    application, display, top = (
        support.qt_application(),
        zczseq.detection_display(span=2),
        gr.top_block(),
    )
    top.msg_connect(zczseq.detection_field(), "out", display, "detections")
    display.widget().resize(1100, 640)
    display.widget().show()
    paths = tuple((3.0 * n, 0.7**n + 0j) for n in range(9))
    messages = [
        _pmt.from_detection(zczseq.Detection(n % 8, 0, 0.0, n, 1j, n / 3, 0.9, paths=paths))
        for n in range(64)
    ]

    def send() -> None:
        for n in range(count):
            time.sleep(max(0, began + n / _DETECTIONS_PER_SECOND - time.monotonic()))
            support.post(display, "detections", messages[n % len(messages)])

    count, waits = round(seconds * _DETECTIONS_PER_SECOND), []
    with support.running(top):
        began, sender = time.monotonic(), threading.Thread(target=send)
        sender.start()
        while display.count < count:
            before = time.monotonic()
            application.processEvents()
            waits.append(time.monotonic() - before)
            time.sleep(0.005)
    lag = time.monotonic() - began - seconds
    found = f"{1e3 * max(waits):.0f} ms; {1e3 * lag:.0f} ms behind at the end"
    work = "The display's longest pause, at 1,000 detections a second"
    table.add(work, "250 ms", found, met=max(*waits, lag) < 0.25)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=200, help="per row (default: %(default)s)")
    count, table = parser.parse_args().trials, Table("Measure", "Required", "Measured")
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for name in "ds57", "nru15-0":
            add_link(table, name, count)
        add_display(table)
    return table.status


if __name__ == "__main__":
    raise SystemExit(main())
