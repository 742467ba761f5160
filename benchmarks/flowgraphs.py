# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector block against a bank of stock `corr_est_cc` blocks, each in a whole flowgraph.

    python -m benchmarks.flowgraphs

Rates are samples per CPU-second of the whole process, so they include the source and the sinks.
"""

import argparse
import statistics
import time
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr, zczseq
from numpy.typing import NDArray

LARGE_BUFFER = 262_144  # samples, as in the examples
_ITEM = gr.sizeof_gr_complex


def stock_bank_rate(
    preamble: zczseq.Preamble, *, large_buffers: bool = False, samples: int = 10_000_000
) -> float:
    """Return the rate of one `corr_est_cc` for each sequence, on noise."""
    top = gr.top_block()
    upstream = _upstream(top, _noise(), samples, large_buffers)
    for index in range(preamble.size):
        stock = digital.corr_est_cc(preamble.waveform(index), 1, 0, 0.9, digital.THRESHOLD_ABSOLUTE)
        top.connect(upstream, stock, blocks.null_sink(_ITEM))
    return samples / _cpu_seconds(top)


def block_rate(
    preamble: zczseq.Preamble,
    *,
    large_buffers: bool = False,
    samples: int = 100_000_000,
    signal: NDArray[np.complex64] | None = None,
    **options: Any,
) -> float:
    """Return the rate of `detector(preamble, **options)` on noise, or on `signal` repeated."""
    top, detector = gr.top_block(), zczseq.detector(preamble, **options)
    upstream = _upstream(top, _noise() if signal is None else signal, samples, large_buffers)
    top.connect(upstream, detector)
    if options.get("passthrough", True):
        top.connect(detector, blocks.null_sink(_ITEM))
    seconds = _cpu_seconds(top)
    if detector.error is not None:
        raise detector.error
    return samples / seconds


def source_rate(samples: int = 50_000_000) -> float:
    """Return the rate of the source and a sink alone, with large buffers."""
    top = gr.top_block()
    top.connect(_upstream(top, _noise(), samples, large_buffers=True), blocks.null_sink(_ITEM))
    return samples / _cpu_seconds(top)


def array_rate(preamble: zczseq.Preamble, *, samples: int = 50_000_000) -> float:
    """Return the rate of the same search with no flowgraph: the most that the block could reach."""
    noise, detector = _noise(), zczseq.StreamDetector(preamble)
    rounds, began = max(1, samples // noise.size), time.process_time()
    for _ in range(rounds):
        detector.process(noise)
    return rounds * noise.size / (time.process_time() - began)


def transit_times(preamble: zczseq.Preamble, samp_rate: float, count: int = 40) -> list[float]:
    """Return the seconds that samples of a live stream spend in the block."""
    top, detector = gr.top_block(), zczseq.detector(preamble)
    period = round(samp_rate / 20)
    before, after = _Clock(period), _Clock(period)
    throttle = blocks.throttle(_ITEM, samp_rate)
    throttle.set_max_noutput_items(round(samp_rate / 2000))  # a radio's packets are as short
    upstream = _upstream(top, _noise(), count * period + period // 2, large_buffers=False)
    top.connect(upstream, throttle, detector, after)
    top.connect(throttle, before)
    top.run()
    return [left - came for came, left in zip(before.times, after.times, strict=True)]


class _Clock(gr.sync_block):
    """Notes when the last sample of each `period` arrives."""

    def __init__(self, period: int) -> None:
        super().__init__("clock", [np.complex64], None)
        self.times: list[float] = []
        self._period = period

    def work(self, inputs: Any, outputs: Any) -> int:
        periods = (self.nitems_read(0) + len(inputs[0])) // self._period
        self.times += [time.perf_counter()] * (periods - len(self.times))
        return len(inputs[0])


def _noise(length: int = 2**20) -> NDArray[np.complex64]:
    return np.random.default_rng(0).standard_normal(2 * length, np.float32).view(np.complex64)


def _upstream(top: Any, signal: NDArray[np.complex64], samples: int, large_buffers: bool) -> Any:
    source, head = blocks.vector_source_c(signal, True), blocks.head(_ITEM, samples)
    if large_buffers:
        for block in source, head:
            block.set_min_output_buffer(0, LARGE_BUFFER)
    top.connect(source, head)
    return head


def _cpu_seconds(top: Any) -> float:
    began = time.process_time()
    top.run()
    return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=3, help="the median of so many is shown")
    rounds, preamble = range(parser.parse_args().rounds), zczseq.preset("ds57")
    print("ds57 on noise, in MS per CPU-second\n\nupstream buffers  stock bank  detector  ratio")
    for name, large in ("default", False), ("large", True):
        rates = [
            [rate(preamble, large_buffers=large) / 1e6 for rate in (stock_bank_rate, block_rate)]
            for _ in rounds
        ]
        stock, ours = np.median(rates, axis=0)
        print(f"{name:16}  {stock:10.1f}  {ours:8.1f}  {ours / stock:5.1f}")
    alone = statistics.median(array_rate(preamble) for _ in rounds) / 1e6
    print(f"{'no flowgraph':28}  {alone:8.1f}")
    print("\ntime in the block, in ms\n\nMS/s  latency  median  90 %")
    latency = zczseq.StreamDetector(preamble).latency
    for samp_rate in 1e6, 10e6:
        median, most = 1e3 * np.percentile(transit_times(preamble, samp_rate), [50, 90])
        print(f"{samp_rate / 1e6:4g}  {1e3 * latency / samp_rate:7.1f}  {median:6.1f}  {most:4.1f}")


if __name__ == "__main__":
    main()
