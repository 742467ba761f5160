# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors when the air is busy, against the FFTW bank in the same run.

    python -m benchmarks.busy [--rounds N]

A run counts only if it finds the bursts. It exits with status 1 if a requirement is missed.
"""

import argparse
import dataclasses
import functools
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from gnuradio import zczseq
from threadpoolctl import threadpool_limits

from benchmarks import flowgraphs, radio
from benchmarks._table import Table
from benchmarks.speed import DS57, NOISE, Samples, add_long_runs, cpu_rate, fftw_rate
from tests.detection import busy

LENGTH = DS57.burst_len
_RX_RATE = 5e6


class Work(NamedTuple):
    """Samples, the indices of the bursts in them, and what looks for those."""

    samples: Samples
    sent: list[int]
    detect: Callable[[Samples], Sequence[zczseq.Detection]]
    counts_flagged: bool = True

    def rate(self) -> float:
        """Return the samples per CPU-second, or zero if more than 1 % of the bursts are wrong."""
        found: list[zczseq.Detection] = []
        rate = cpu_rate(lambda: found.extend(self.detect(self.samples)), self.samples.shape[-1])
        counts = [
            np.bincount(np.array(each, int), minlength=64)
            for each in (
                self.sent,
                [d.index for d in found if self.counts_flagged or not d.ambiguous],
            )
        ]
        allowed = len(self.sent) / 100 if self.sent else self.samples.shape[-1] / LENGTH / 100
        return rate if np.abs(counts[0] - counts[1]).sum() <= allowed else 0.0


def stream(
    scene: tuple[Samples, list[int]],
    preamble: zczseq.Preamble | list[zczseq.Preamble] = DS57,
    max_cfo: float = 0,
) -> Work:
    options = {"samp_rate": DS57.fft_len, "max_cfo": max_cfo}
    return Work(*scene, lambda samples: zczseq.detect(samples, preamble, **options))


def slots(users: int, count: int) -> Work:
    scene = busy.slots(DS57, users, count)
    return Work(*scene, lambda samples: zczseq.SlotDetector(DS57, LENGTH).process(samples))


def followed_by_a_burst(samples: Samples) -> tuple[Samples, list[int]]:
    burst, sent = busy.bursts(DS57, 1, 3)
    return np.r_[samples, burst[0]].astype(np.complex64), sent


def rows() -> Iterator[tuple[str, float, float, Work]]:
    """Yield the work, the ratio that is required, and the one that is aimed at."""
    yield "Noise", 5, 10, stream((NOISE, []))
    yield "A burst every three burst lengths", 1.2, 3, stream(busy.bursts(DS57, 400, 3))
    yield "Bursts back to back", 0.4, 1, stream(busy.bursts(DS57, 1000, 1))
    eva = busy.bursts(DS57, 400, 3, profile=("EVA", 8e6))
    yield "A burst every three lengths, in EVA at 8 MS/s", 0.5, 1.5, stream(eva)
    for max_cfo, least, aim in (3.6, 2, 4), (40, 0.5, 1):
        work = stream((NOISE[: 2**21], []), max_cfo=max_cfo)
        yield f"Noise, `max_cfo` of {max_cfo} subcarriers", least, aim, work
    yield "Slots back to back: empty", 3, 6, slots(0, 4000)
    yield "with one user", 0.7, 2, slots(1, 600)
    yield "with eight users", 0.15, 0.5, slots(8, 300)


def hard_inputs() -> Iterator[tuple[str, float, float, Work]]:
    """Likewise: clutter, of which no event may be confident, and then bursts that are costly."""
    for name, samples in busy.clutter(DS57, 2000):
        work = stream(followed_by_a_burst(samples), max_cfo=3.6)
        yield f"Clutter: {name}", 0.05, 0.2, work._replace(counts_flagged=False)
    for name, scene in busy.costly_bursts(DS57, 40):
        yield f"Bursts: {name}", 0.05, 0.2, stream(scene, max_cfo=3.6)


def add_ratios(works: Iterable[tuple[str, float, float, Work]], table: Table, rounds: int) -> None:
    fftw_rate(DS57)  # the first run makes its plans
    for name, least, aim, work in works:
        rate, peer = np.max([(work.rate(), fftw_rate(DS57)) for _ in range(rounds)], axis=0) / 1e6
        found = f"**{rate / peer:.2g}×**: {rate:.3g} against {peer:.0f} MS/s"
        found += ", below the aim" if least <= rate / peer < aim else ""
        table.add(name, f"{least}×", f"{aim}×", found, met=rate / peer >= least)


def cliffs() -> Iterator[tuple[str, int, Work]]:
    """Yield other kinds of burst, each with the factor by which it may cost more."""
    yield "8 antennas", 8, stream(busy.bursts(DS57, 100, 3, antennas=8))
    for repeats in 16, 64:
        repeated = dataclasses.replace(DS57, repeats=repeats)
        yield (
            f"`repeats` of {repeats}",
            repeats,
            stream(busy.bursts(repeated, 320 // repeats, 3), repeated),
        )
    longs = np.exp(2j * np.pi * np.random.default_rng(0).random((63, 128)))
    sets = (zczseq.SequenceSet(DS57.interlace, long) for long in longs)
    many = [DS57, *(dataclasses.replace(DS57, sequence_set=each) for each in sets)]
    yield "A list of 64 preambles", 64, stream(busy.bursts(DS57, 100, 3), many)
    mixed = [DS57, zczseq.preset("ds133")]
    yield "A list of two lengths", 2, stream(busy.bursts(DS57, 100, 3), mixed)
    ramp = busy.bursts(DS57, 20, 3, energy_db=70, gain=np.linspace(1, 1.04, LENGTH))
    yield "A 4 % gain ramp at 70 dB", 1, stream(ramp)
    nru = zczseq.preset("nru15-0")
    faded = busy.bursts(nru, 20, 3, energy_db=35, profile=("EPA", 30.72e6))
    yield "`nru15-0` in EPA at 30.72 MS/s", 1, stream(faded, nru)


def add_cliffs(table: Table, rounds: int) -> None:
    def milliseconds(work: Work) -> float:
        rate = max(work.rate() for _ in range(rounds))
        return 1e3 * work.samples.shape[-1] / len(work.sent) / rate if rate else np.inf

    plain = milliseconds(stream(busy.bursts(DS57, 400, 3)))
    for name, factor, work in cliffs():
        cost = milliseconds(work)
        # In proportion, give or take a factor of three.
        table.add(
            name, f"{3 * factor * plain:.2g} ms", f"{cost:.2g} ms", met=cost <= 3 * factor * plain
        )


def overflows_seconds() -> float:
    detector, began = zczseq.StreamDetector(DS57), time.process_time()
    for second in range(300):
        detector.set_time(second, 0.0)
        detector.process(NOISE[:2000])
    return time.process_time() - began


def threads_gain(samples: Samples, rounds: int) -> tuple[float, bool]:
    """Return how much sooner two threads end than one, and whether they found the same."""
    seconds, found = {1: np.inf, 2: np.inf}, {}
    for _ in range(rounds):
        for threads in 1, 2:
            began = time.perf_counter()
            found[threads] = zczseq.detect(samples, DS57, threads=threads)
            seconds[threads] = min(seconds[threads], time.perf_counter() - began)
    return seconds[1] / seconds[2], found[1] == found[2]


def add_others(table: Table, rounds: int) -> None:
    seconds = min(overflows_seconds() for _ in range(rounds))
    table.add("300 overflows in a row", "1 s", f"{seconds:.2g} s", met=seconds <= 1)
    dense = stream(busy.bursts(DS57, 400, 3))
    gain, is_same = threads_gain(np.tile(dense.samples, 4), rounds)
    found = f"{gain:.2f}×, {'the same' if is_same else 'other'} detections"
    table.add(
        "Two threads against one", "faster, the same detections", found, met=gain > 1 and is_same
    )
    in_flowgraph = functools.partial(
        flowgraphs.block_rate, DS57, large_buffers=True, samples=2 * 10**7, signal=dense.samples[0]
    )
    source = max(flowgraphs.source_rate() for _ in range(rounds))
    block, alone = np.max([(in_flowgraph(), dense.rate()) for _ in range(rounds)], axis=0)
    share = 1 / (1 / block - 1 / source) / alone
    table.add("The block against `detect`", "0.5×", f"{share:.2f}×", met=share >= 0.5)
    with radio.sending(_RX_RATE, 3 * LENGTH):
        runs = [
            (*radio.rx_rate(_RX_RATE, "--ppm", "0"), radio.source_rate(_RX_RATE))
            for _ in range(rounds)
        ]
    rx, heard, source = np.max(runs, axis=0)
    share = 1 / (1 / rx - 1 / source) / alone if heard > 0.9 / (3 * LENGTH) else 0
    table.add("`rx` against `detect`", "0.5×", f"{share:.2f}×", met=share >= 0.5)
    add_long_runs(table, "busy samples", dense.samples[0], 4)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=5, help="the best of so many counts")
    rounds, status = parser.parse_args().rounds, 0
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for headings, add in (
            (("Work", "Required", "Aim"), functools.partial(add_ratios, rows())),
            (("Hard input", "Required", "Aim"), functools.partial(add_ratios, hard_inputs())),
            (("A burst", "In proportion"), add_cliffs),
            (("Work", "Required"), add_others),
        ):
            table = Table(*headings, "Measured")
            add(table, rounds)
            status |= table.status
            print()
    return status


if __name__ == "__main__":
    raise SystemExit(main())
