# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver in the field, at full size: each trial on another design that is drawn at random.

    python -m benchmarks.field [--trials N] [--jobs N] [--only WORDS]

It exits with status 1 if a requirement is missed.
"""

import argparse
import multiprocessing
import os
from multiprocessing.pool import Pool

import numpy as np
from gnuradio import zczseq
from threadpoolctl import threadpool_limits

from benchmarks._table import Table
from tests.detection import field
from tests.detection.field_rows import ROWS, Row

# Noise in one job of the false-alarm count.
_PIECE = 2**24


def add_scene(table: Table, pool: Pool, row: Row, count: int) -> None:
    right, wrong, confident = np.mean(pool.map(row.outcome, range(count)), axis=0)
    cells = [f"{right:.1%}", f"{confident:.1%}"] if row.right else ["", ""]
    required = f"{row.right:.0%}" if row.right else ""
    met = right >= row.right and confident >= row.confident and wrong < 0.01
    table.add(row.scene, required, *cells, f"{wrong:.1%}", met=met)


def response_error_db(seed: int) -> float:
    rng = np.random.default_rng(seed)
    return float(field.response_error_db(rng, field.random_design(rng)))


def coloured_ratio(seed: int, false_alarm: float) -> float:
    rng, preamble = np.random.default_rng(seed), zczseq.preset("ds57")
    return float(field.coloured_false_alarm_ratio(rng, preamble, false_alarm, _PIECE))


def add_measures(table: Table, pool: Pool, count: int) -> None:
    errors = np.array(pool.map(response_error_db, range(count)))
    mean = 10 * np.log10(np.mean(10 ** (errors / 10)))
    work = "Mean error of `frequency_response`, in ETU at 4 MS/s and 45 dB"
    table.add(work, "−30 dB", f"{mean:.1f} dB", met=mean <= -30)
    for false_alarm, pieces in (1e-6, 2 + count // 100), (1e-8, 2 + count // 6):
        ratio = np.mean(pool.starmap(coloured_ratio, [(s, false_alarm) for s in range(pieces)]))
        expected = f"{false_alarm * pieces * _PIECE:.0f} expected"
        work = (
            f"False alarms over the {false_alarm:.0e} asked, 30 dB more on a quarter ({expected})"
        )
        table.add(work, "2", f"{ratio:.2f}", met=ratio <= 2)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=300, help="per row (default: %(default)s)")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes")
    parser.add_argument("--only", default="", help="run only the scenes whose names hold this")
    arguments = parser.parse_args()
    with threadpool_limits(1), multiprocessing.get_context("fork").Pool(arguments.jobs) as pool:
        scenes = Table("Scene", "Required", "Right", "With no flag", "Confident and wrong")
        for row in ROWS:
            if arguments.only in row.scene:
                add_scene(scenes, pool, row, arguments.trials)
        if arguments.only:
            return scenes.status
        print()
        measures = Table("Measure", "Required", "Measured")
        add_measures(measures, pool, arguments.trials)
    return scenes.status | measures.status


if __name__ == "__main__":
    raise SystemExit(main())
