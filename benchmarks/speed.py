# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole detector against its peers, in one run and in samples per CPU-second.

    python -m benchmarks.speed [--rounds N]

It exits with status 1 if a requirement is missed.
"""

import argparse
import functools
import multiprocessing
import re
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio import zczseq
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from benchmarks import fftw_bank, flowgraphs, radio
from benchmarks._table import Table
from tests.detection import scenes
from tests.detection.slots import trials as slot_trials

Samples = NDArray[np.complex64]

DS57 = zczseq.preset("ds57")
# δ does not divide `fft_len`, so these take one plain FFT a window.
OFF_THE_FAST_PATH = [
    scenes.make_format(13, 32, fft_len=512, cp_len=48),
    scenes.make_format(133, 12, fft_len=2048, cp_len=144),
    scenes.make_format(101, 8, sorted(n * n % 101 for n in range(32)), fft_len=1024, cp_len=72),
]
# A piece of a multiple of this length meets the same windows each time that it is repeated.
_WHOLE_HOPS = 8 * DS57.fft_len
NOISE = scenes.noise(np.random.default_rng(0), 2**22)


def cpu_rate(work: Callable[[], object], count: int) -> float:
    began = time.process_time()
    work()
    return count / (time.process_time() - began)


def our_rate(preamble: zczseq.Preamble, samples: Samples = NOISE, max_cfo: float = 0) -> float:
    options = {"samp_rate": preamble.fft_len, "max_cfo": max_cfo}
    return cpu_rate(lambda: zczseq.detect(samples, preamble, **options), samples.size)


def fftw_rate(preamble: zczseq.Preamble) -> float:
    """Return the peer's rate at its best transform size."""
    samples = NOISE[: 2**20]
    runs = (
        functools.partial(fftw_bank.strongest, samples, preamble, n)
        for n in fftw_bank.sizes(preamble)
    )
    return max(cpu_rate(run, samples.size) for run in runs)


def with_bursts(energy_db: float) -> Samples:
    rng, samples, length = np.random.default_rng(1), NOISE.copy(), DS57.burst_len + 64
    for first in range(50 * DS57.burst_len, samples.size - length, 100 * DS57.burst_len):
        burst = scenes.burst(rng, DS57, rng.integers(8), 30 + rng.random(), energy_db, length)
        samples[first : first + length] += burst
    return samples


def with_traffic(name: str) -> Samples:
    traffic = scenes.background(np.random.default_rng(2), DS57, NOISE.size, name)
    return (NOISE + 10 * traffic).astype(np.complex64)


class Race:
    """Runs two contenders in turn, so that both meet the same machine, and compares their best."""

    def __init__(self, table: Table, rounds: int) -> None:
        self._table, self._rounds = table, rounds

    def __call__(
        self, work: str, ours: Callable[[], float], peer: Callable[[], float], least: float
    ) -> None:
        rate, peer_rate = np.max([(ours(), peer()) for _ in range(self._rounds)], axis=0) / 1e6
        found = f"**{rate / peer_rate:.2f}×**: {rate:.0f} against {peer_rate:.3g} MS/s"
        self._table.add(work, f"{least:.2g}×", found, met=rate / peer_rate >= least)


def add_ratios(race: Race) -> None:
    partial = functools.partial
    for buffers, least in ("default", 3), ("large", 6):
        ours, stock = (
            partial(rate, DS57, large_buffers=buffers == "large")
            for rate in (flowgraphs.block_rate, flowgraphs.stock_bank_rate)
        )
        race(f"The block against the stock bank, {buffers} buffers", ours, stock, least)
    on_noise = partial(our_rate, DS57)
    race("`detect` against the FFTW bank", on_noise, partial(fftw_rate, DS57), 2.5)
    for preamble in OFF_THE_FAST_PATH:
        work = f"The same at an awkward `fft_len`, A = {preamble.size}"
        race(work, partial(our_rate, preamble), partial(fftw_rate, preamble), 0.8)
    for energy_db in 20, 30, 60:
        work = f"A burst of {energy_db} dB every 100 lengths, against noise"
        race(work, partial(on_noise, with_bursts(energy_db)), on_noise, 0.5)
    for name in "traffic on this interlace", "traffic on the next", "level steps":
        race(
            f"{name.capitalize()}, against noise",
            partial(on_noise, with_traffic(name)),
            on_noise,
            0.5,
        )
    race(
        "`max_cfo` of 2.5 subcarriers, against none",
        partial(on_noise, max_cfo=2.5),
        on_noise,
        1 / 6,
    )


def slot_seconds(preamble: zczseq.Preamble) -> float:
    rng = np.random.default_rng(3)
    slots = [
        slot_trials.slot(rng, preamble, rng.uniform(25, 35, preamble.size), 0.02)[0]
        for _ in range(50)
    ]
    return 1 / cpu_rate(lambda: [zczseq.detect_slot(slot, preamble) for slot in slots], len(slots))


def long_run(repeats: int, piece: Samples) -> tuple[float, float, bool]:
    """Return the CPU seconds, the peak MB, and whether the last piece gave what the first did."""
    detector = zczseq.StreamDetector(DS57)
    piece = piece[: piece.size // _WHOLE_HOPS * _WHOLE_HOPS]
    began = time.process_time()
    first, last = detector.process(piece), []
    for _ in range(repeats - 1):
        last = detector.process(piece)
    seconds, shift = time.process_time() - began, (repeats - 1) * piece.size
    last = [each for each in last if each.start >= shift]
    same = len(first) == len(last) > 0 and all(
        abs(b.start - shift - a.start) < 1e-3 and abs(b.score - a.score) < 1e-5
        for a, b in zip(first, last, strict=True)
    )
    peak_kb = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return seconds, int(peak_kb) / 1e3, same


def add_absolutes(table: Table, rounds: int) -> None:
    for samp_rate in 5e6, 25e6:
        rate = radio.rx_rate(samp_rate)[0] / 1e6
        table.add(
            f"`rx` at 2.45 GHz and {samp_rate / 1e6:g} MS/s",
            "5 MS/s",
            f"**{rate:.0f} MS/s**",
            met=rate >= 5,
        )
    for name in "ds57", "nru15-0":
        milliseconds = 1e3 * min(slot_seconds(zczseq.preset(name)) for _ in range(rounds))
        table.add(
            f"A fully loaded slot, `{name}`",
            "5 ms",
            f"**{milliseconds:.1f} ms**",
            met=milliseconds <= 5,
        )
    add_long_runs(table, "samples", with_bursts(30)[:3_600_000], 28)


def add_long_runs(table: Table, name: str, piece: Samples, repeats: int) -> None:
    """Add what ten times the length does to time and memory, each run in a process of its own."""
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        runs = [(repeats, piece), (10 * repeats, piece)]
        (short, memory, _), (long, more_memory, same) = pool.starmap(long_run, runs, chunksize=1)
    count = round(np.log10(10 * repeats * piece.size))
    found = f"**{long / short:.1f}×** the time; {memory:.0f} and {more_memory:.0f} MB"
    met = long / short < 12 and more_memory < min(200, 1.05 * memory)
    work = f"10^{count} {name} against 10^{count - 1}"
    table.add(work, "10× the time, under 200 MB", found, met=met)
    found = "the same" if same else "drifted"
    table.add(f"The last bursts of 10^{count} {name}", "as the first", found, met=same)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=5, help="the best of so many counts")
    rounds = parser.parse_args().rounds
    warnings.simplefilter("ignore", zczseq.AmbiguousDesignWarning)
    table = Table("Work", "Required", "Measured")
    with threadpool_limits(1):
        add_ratios(Race(table, rounds))
        add_absolutes(table, rounds)
    return table.status


if __name__ == "__main__":
    raise SystemExit(main())
