# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream detector's scenes at full size, with a bank of stock blocks beside it.

    python -m benchmarks.detection [--trials N] [--data FOLDER]

It exits with status 1 if a requirement is missed.
"""

import argparse
import collections
import functools
import multiprocessing
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import zczseq
from threadpoolctl import threadpool_limits

from benchmarks import stock_bank
from benchmarks._table import Table
from tests.detection import scenes
from tests.detection.stream import trials
from tests.detection.stream.trials import RIGHT, WRONG

SETS, BLOCKS = scenes.difference_set_formats(), scenes.resource_block_formats()
# The stock bank is slow, so it gets this share of the trials.
STOCK_SHARE = 0.04


class Row(NamedTuple):
    scene: str
    draw: Callable[..., trials.Trial]
    cases: Sequence[tuple[Any, ...]]  # the arguments of `draw`, taken in turn
    least_right: float | None  # None: only confident wrong answers count, under 1 %


def rows(data: Path) -> Iterator[Row]:
    sets, blocks = [(p,) for p in SETS], [(p, 35) for p in BLOCKS]
    backgrounds = [(p, name) for p in SETS for name in scenes.BACKGROUNDS]
    yield Row("One burst, 22 to 90 dB, scaled by 1e-5 to 1e4", trials.any_level, sets, 1)
    yield Row("The same on resource blocks, from 35 dB", trials.any_level, blocks, 1)
    yield Row("Through a real transmitter", trials.real_transmitter, sets + blocks, 1)
    yield Row("A background alone", trials.background_alone, backgrounds, 1)
    yield Row("A burst in a background of its power", trials.burst_in_background, backgrounds, 1)
    if data.is_dir():
        recordings = [(p, scenes.recording(data, name)) for p in SETS for name in scenes.RECORDINGS]
        yield Row("A burst in a real recording of its power", trials.burst_in, recordings, 1)
    else:
        warnings.warn(f"the row of real recordings is left out: no folder {data}", stacklevel=1)
    yield Row("Offset up to `max_cfo`, measured to 0.06", trials.offset_within, sets, 1)
    yield Row("Offset beyond `max_cfo`, up to 5 subcarriers", trials.offset_beyond, sets, None)
    yield Row("Three paths, the first not the strongest", trials.three_paths, sets, 0.98)
    yield Row("Two bursts that overlap, 50 and 30 dB", trials.overlapping, sets, 0.98)
    yield Row("Eight bursts back to back", trials.back_to_back, sets, 1)
    yield Row("One of a family", trials.one_of_several, [(f,) for f in scenes.families()], 1)
    yield Row(
        "Barely there, 13 to 24 dB", trials.barely_there, sets + [b[:1] for b in blocks], None
    )
    yield Row("Cut off by the stream's edge", trials.cut_off, sets + [b[:1] for b in blocks], None)


def shares(row: Row, count: int, run: Callable[[trials.Trial], Any]) -> tuple[float, float, float]:
    """Return the share of trials that are right, the share that are wrong, and events per trial."""
    rng, outcomes, events = np.random.default_rng(0), collections.Counter[str](), 0
    for number in range(count):
        trial = row.draw(rng, *row.cases[number % len(row.cases)])
        found = run(trial)
        outcomes[trial.judge(found)] += 1
        events += len(found)
    return outcomes[RIGHT] / count, outcomes[WRONG] / count, events / count


def stock_untuned(trial: trials.Trial) -> Any:
    return trial.run(stock_bank.detect)


def stock_tuned(trial: trials.Trial) -> Any:
    return trial.run(functools.partial(stock_bank.detect_tuned, len(trial.sent)))


def add_scene(table: Table, row: Row, count: int) -> None:
    few = max(1, round(STOCK_SHARE * count))
    untuned, tuned = shares(row, few, stock_untuned), shares(row, few, stock_tuned)
    ours = shares(row, count, trials.Trial.run)
    cells = [
        f"{untuned[0]:.0%}, {untuned[2]:.0f} events",
        f"{tuned[0]:.0%}",
        f"{ours[0]:.1%} right, {ours[1]:.1%} wrong",
    ]
    if row.least_right is None:
        table.add(row.scene, "under 1% wrong", *cells, met=ours[1] < 0.01)
    else:
        table.add(row.scene, f"{row.least_right:.0%} right", *cells, met=ours[0] >= row.least_right)


def add_sensitivity(table: Table, count: int) -> None:
    rng, margins = np.random.default_rng(0), np.arange(0, 1.6, 0.25)
    losses = []
    for preamble in SETS:
        energies = trials.ideal_energy_db(preamble, 1e-9) + margins
        rates = [
            np.mean([trials.is_found(rng, preamble, e, 1e-9) for _ in range(count)])
            for e in energies
        ]
        losses.append(trials.crossing(margins, rates, 0.9))
    found = f"{min(losses):.2f} to {max(losses):.2f} dB"
    table.add("90% found at 1e-9, behind the ideal", "within 1 dB", found, met=max(losses) <= 1)


def false_alarm_ratio(number: int, false_alarm: float, count: int) -> float:
    rng, samples = np.random.default_rng(number), round(count / 4 / false_alarm)
    return float(trials.false_alarm_ratio(rng, SETS[number], false_alarm, samples))


def add_false_alarms(table: Table, count: int) -> None:
    for false_alarm in 1e-4, 1e-5, 1e-6:
        with threadpool_limits(1), multiprocessing.get_context("fork").Pool() as pool:
            cases = [(number, false_alarm, count) for number in range(len(SETS))]
            ratios = pool.starmap(false_alarm_ratio, cases, chunksize=1)
        found, met = (
            f"{min(ratios):.2f} to {max(ratios):.2f}",
            0.25 <= min(ratios) <= max(ratios) <= 1.3,
        )
        table.add(f"False alarms over the {false_alarm:.0e} asked", "0.25 to 1.3", found, met=met)


def add_accuracy(table: Table, count: int) -> None:
    rng = np.random.default_rng(0)
    timing, snr = np.max([trials.accuracy(rng, p, count // 3) for p in SETS], axis=0)
    table.add("Timing error over the bound, 30 dB", "1.25", f"{timing:.2f}", met=timing <= 1.25)
    table.add("Worst error of `snr_db`, 30 dB", "1 dB", f"{snr:.2f} dB", met=snr <= 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=1200, help="per row (default: %(default)s)")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="recordings")
    arguments = parser.parse_args()
    for category in zczseq.AmbiguousDesignWarning, zczseq.ReceiverWarning:
        warnings.simplefilter("ignore", category)
    table = Table("Scene", "Required", "Stock bank, untuned", "Tuned in hindsight", "gr-zczseq")
    for row in rows(arguments.data):
        add_scene(table, row, arguments.trials)
    print()
    scenes_status, table = table.status, Table("Measure", "Required", "Measured")
    add_sensitivity(table, arguments.trials // 2)
    add_false_alarms(table, arguments.trials)
    add_accuracy(table, arguments.trials)
    return scenes_status | table.status


if __name__ == "__main__":
    raise SystemExit(main())
