# SPDX-License-Identifier: GPL-3.0-or-later
"""The network and the sounder at full size.

    python -m benchmarks.network [--trials N] [--minutes M]

It exits with status 1 if a requirement is missed.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks._table import Table
from tests.network.scenes import seven_in_fading
from tests.radio import network
from tests.sounding import scenes


def add_virtual_usrps(table: Table) -> None:
    lock, full, ranged = network.three_nodes(60)
    table.add(
        "Three nodes: all in the slot, from the first beacon", "2 s", f"{lock:.2f} s", met=lock <= 2
    )
    table.add("Then slots with all three and no other", "98%", f"{full:.1%}", met=full >= 0.98)
    table.add("Ranges within 15 m", "95%", f"{ranged:.1%}", met=ranged >= 0.95)
    *times, undisturbed = network.restarts()
    names = "A late node", "A restarted node", "A restarted hub"
    for name, (ready, launched) in zip(names, times, strict=True):
        found = f"{ready:.2f} s; {launched:.2f} s from the command's start"
        table.add(f"{name}: back in the slot", "2 s", found, met=ready <= 2)
    found = f"{undisturbed:.1%}"
    table.add("Meanwhile, slots with the other nodes", "98%", found, met=undisturbed >= 0.98)


def add_seven(table: Table, minutes: float) -> None:
    outcome = seven_in_fading(60 * minutes)
    name = f"Seven nodes in EPA for {minutes:g} minutes: users with 25 dB found"
    table.add(name, "99%", f"{outcome.found:.2%} of {outcome.users:,}", met=outcome.found >= 0.99)
    found = f"{outcome.worst_drift:.0f} m"
    is_met = outcome.worst_drift < 300 and not outcome.diagnoses
    table.add(
        "The worst error in a node's median range of a second", "a chip, 300 m", found, met=is_met
    )
    table.add("Confident rows more than a chip from their node", "", str(outcome.others))


def add_sounder(table: Table, trials: int, folder: Path) -> None:
    rng, rows = np.random.default_rng(0), []
    for _ in range(trials):
        options = {"gap": rng.uniform(2, 24), "echo": rng.uniform(0.1, 1)}
        path, spread = scenes.two_senders(rng, folder, energy_db=rng.uniform(30, 60), **options)
        channels = scenes.sounded(path, 1e6, 10_000)
        lone, pair = (row["rms_delay_spread"] for row in channels.summary())
        rows.append((channels.found.sum() / 60, lone / 2e-6, abs(pair / spread - 1)))
    found, lone, pair = np.array(rows).T
    table.add(
        "`sound`, two senders: slots found", "all", f"{found.mean():.1%}", met=found.min() == 1
    )
    table.add(
        "A lone path's spread, at worst",
        "0.25 chips",
        f"{lone.max():.3f} chips",
        met=lone.max() < 0.25,
    )
    table.add("Two paths' spread, worst error", "10%", f"{pair.max():.1%}", met=pair.max() < 0.1)
    for rate in 1e6, 5e6:
        errors = [scenes.etu_errors(rng, folder, rate, 1000) for _ in range(max(trials // 8, 1))]
        spread, doppler = np.abs(errors).max(axis=0)
        name = f"ETU at 70 Hz and {rate / 1e6:g} MS/s: worst error in spread; in Doppler"
        table.add(name, "10%", f"{spread:.1%}; {doppler:.1%}", met=max(spread, doppler) < 0.1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=40, help="of the sounder (default: 40)")
    parser.add_argument("--minutes", type=float, default=10, help="of seven nodes (default: 10)")
    args, table = parser.parse_args(), Table("Measure", "Required", "Measured")
    add_virtual_usrps(table)
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        add_sounder(table, args.trials, Path(folder))
        add_seven(table, args.minutes)
    return table.status


if __name__ == "__main__":
    raise SystemExit(main())
