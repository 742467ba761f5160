# SPDX-License-Identifier: GPL-3.0-or-later
"""What the designer's searches reach, beside their goals and the textbook choice.

    python -m benchmarks.designer [--seeds N]

Each figure is the worst over the seeds. The exit status is 1 if a goal is missed.
"""

import argparse
import functools
import time
from typing import NamedTuple

from gnuradio import zczseq

BLOCK = tuple(range(12))
# The designer's arguments for each search.
DIFFERENCE_SET = {"subband_size": 57, "subbands": 16, "size": 8}
BLOCKS_GHOSTS = {"subband_size": 120, "subbands": 12, "offsets": BLOCK}
BLOCKS_MCAZAC = BLOCKS_GHOSTS | {"favour": "papr", "long": "mcazac"}
BLOCKS_PHASES = BLOCKS_GHOSTS | {"favour": "papr", "subbands": 10}
BLOCKS_ZADOFF_CHU = BLOCKS_PHASES | {"long": "zadoff-chu"}


class Row(NamedTuple):
    label: str
    arguments: dict[str, object]
    figure: str  # an attribute of the analysis
    goal: float | None


ROWS = [
    Row("8 of 57: auto ghost", DIFFERENCE_SET, "auto_ghost", 0.331),
    Row("8 of 57: cross ghost", DIFFERENCE_SET, "cross_ghost", 0.70),
    Row("12 adjacent of 120: cross ghost", BLOCKS_GHOSTS, "cross_ghost", 0.51),
    Row("the same, t = 12, MCAZAC: PAPR at the chips (dB)", BLOCKS_MCAZAC, "papr_db", 0),
    Row("the same, t = 12, MCAZAC: PAPR at 8× (dB)", BLOCKS_MCAZAC, "oversampled_papr_db", 3.9),
    Row("the same, t = 10, any phases: PAPR at 8× (dB)", BLOCKS_PHASES, "oversampled_papr_db", 2.8),
    Row("the same, t = 10, best Zadoff-Chu (dB)", BLOCKS_ZADOFF_CHU, "oversampled_papr_db", None),
]
ROUNDING = 1e-9


@functools.cache
def search(**arguments: object) -> tuple[zczseq.Preamble, float]:
    """Return a design and the processor seconds that it took."""
    started = time.process_time()
    return zczseq.design.from_parameters(**arguments), time.process_time() - started


def measure(row: Row, seeds: int) -> tuple[float, float, float]:
    """Return the figure with `SequenceSet`'s defaults, the worst one searched, and the time."""
    runs = [search(**row.arguments, seed=seed) for seed in range(seeds)]
    textbook = zczseq.Preamble(zczseq.SequenceSet(runs[0][0].interlace))
    figures = [getattr(zczseq.analyze(preamble), row.figure) for preamble, _ in runs]
    slowest = max(seconds for _, seconds in runs)
    return getattr(zczseq.analyze(textbook), row.figure), max(figures), slowest


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1, help="how many to try (default: 1)")
    seeds, missed = max(parser.parse_args().seeds, 1), False
    print(f"{'':50} {'defaults':>8} {'goal':>6} {'found':>6} {'seconds':>7}")
    for row in ROWS:
        textbook, found, seconds = measure(row, seeds)
        met = row.goal is None or found <= row.goal + ROUNDING
        goal, verdict = "" if row.goal is None else f"{row.goal:.3f}", "" if met else "  missed"
        print(f"{row.label:50} {textbook:8.3f} {goal:>6} {found:6.3f} {seconds:7.1f}{verdict}")
        missed |= not met
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
