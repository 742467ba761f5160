# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver on preambles that are not the paper's: scenes, false alarms, speed and recordings.

    python -m benchmarks.custom [--trials N] [--data FOLDER]

It exits with status 1 if a requirement is missed.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
from gnuradio import zczseq
from threadpoolctl import threadpool_limits

from benchmarks import speed
from benchmarks._table import Table
from tests.detection import custom, scenes

_SLOTS_AT_ONCE = 5000


def add_scenes(table: Table, trials: int) -> None:
    for name, scene in custom.SCENES.items():
        rng = np.random.default_rng(0)
        outcomes = [
            custom.trial(rng, preamble, **scene)
            for preamble in custom.DESIGNS.values()
            for _ in range(trials)
        ]
        right, flagged, misleading = np.mean(outcomes, axis=0)
        found = f"{right:.1%} right, {flagged:.1%} flagged, {misleading:.1%} misleading"
        table.add(name, "95 % right", found, met=right >= 0.95)


def add_empty_slots(table: Table, rounds: int) -> None:
    """Time fresh noise in every round, so that false alarms cost their due share."""
    rng, length = np.random.default_rng(1), custom.FORMAT_0.burst_len
    detector, seconds, peer, false_slots = zczseq.SlotDetector(custom.FORMAT_0, length), [], [], 0
    for _ in range(rounds + 1):
        samples = scenes.noise(rng, _SLOTS_AT_ONCE * length)
        began = time.process_time()
        false_slots += len({user.slot for user in detector.process(samples)})
        seconds.append(time.process_time() - began)
        peer.append(speed.fftw_rate(speed.DS57) if len(peer) < 5 else 0)
    slot = np.mean(seconds[1:]) / _SLOTS_AT_ONCE
    ratio = length / slot / max(peer)
    found = f"**{ratio:.2f}×**: {1e6 * slot:.0f} µs, against {max(peer) / 1e6:.3g} MS/s"
    table.add("An empty slot of format 0, against the FFTW bank", "1×", found, met=ratio >= 1)
    slots = (rounds + 1) * _SLOTS_AT_ONCE
    is_met = false_slots <= 1e-3 * slots + 2 * (1e-3 * slots) ** 0.5
    table.add("Its false alarms", "0.1 %", f"{false_slots / slots:.3%} of {slots:,}", met=is_met)


def add_recordings(table: Table, folder: Path) -> None:
    for name, whole in custom.recorded(folder).items():
        for label, recording in ("whole", whole), ("cut by 10 at each end", whole.cut(10, 10)):
            began = time.process_time()
            found = recording.detect()
            seconds = time.process_time() - began
            errors = [abs(f.start - recording.start) for f in found if f.index == recording.index]
            is_right = len(found) == len(errors) == 1 and errors[0] < 1 and not found[0].ambiguous
            said = f"{errors[0]:.2f} samples off" if is_right else f"{len(found)} events"
            work, required = f"`{name}`, {label}", "one, within 1 sample and 1 s"
            table.add(work, required, f"{said}, {seconds:.2f} s", met=is_right and seconds < 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=30, help="for each design and scene")
    parser.add_argument("--data", type=Path, help="the folder with the outside recordings")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    table = Table("Work", "Required", "Measured")
    with threadpool_limits(1):
        if args.data:
            add_recordings(table, args.data)
        else:
            print("| The recordings | | not run: give --data |")
        add_empty_slots(table, args.trials)
        add_scenes(table, args.trials)
    return table.status


if __name__ == "__main__":
    raise SystemExit(main())
