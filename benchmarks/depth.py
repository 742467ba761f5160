# SPDX-License-Identifier: GPL-3.0-or-later
"""Notches of a stated depth at random places, and what their window costs the receiver.

    python -m benchmarks.depth [--places N]

It exits with status 1 if a requirement is missed.
"""

import argparse
import dataclasses
import time

import numpy as np
from gnuradio.zczseq import Preamble, design, link
from gnuradio.zczseq.design.alternatives import Metrics
from threadpoolctl import threadpool_limits

from benchmarks._table import Table
from tests.design.depths import RATE, depth_db, worst_db
from tests.detection import scenes

_DEPTH = 45


def add_request(table: Table, delay: float, width: float, places: int) -> Preamble:
    rng, rows = np.random.default_rng(0), []
    for low in rng.uniform(-3.5e6, 3.5e6 - width, places):
        free, began = (low, low + width), time.process_time()
        preamble = design.from_requirements(
            6, RATE, delay_spread=delay, keep_free=[free], depth=_DEPTH
        )
        seconds = time.process_time() - began
        packets = [link.modulate(1j ** rng.integers(4, size=600), preamble) for _ in range(300)]
        payload = depth_db(np.array(packets)[:, preamble.burst_len :], preamble, *free)
        rows.append((worst_db(preamble, *free), payload, preamble.burst_len, seconds))
    (depth, payload), (length, seconds) = np.min(rows, axis=0)[:2], np.max(rows, axis=0)[2:]
    name, found = f"{delay * 1e6:g} µs, {width / 1e3:g} kHz", f"{depth:.1f} dB; {payload:.1f} dB"
    table.add(
        f"{name}: depth; that of a payload", "45 dB", found, met=min(depth, payload) >= _DEPTH
    )
    table.add(f"{name}: samples", "6,000", f"{length:,.0f}", met=length <= 6000)
    table.add(f"{name}: time to design", "60 s", f"{seconds:.0f} s", met=seconds <= 60)
    return preamble


def add_large_default(table: Table) -> None:
    others: list[Preamble] = []
    chosen = Metrics.of(
        design.from_requirements(64, 30.72e6, delay_spread=1e-6, alternatives=others)
    )
    is_beaten = any(Metrics.of(each).beats(chosen) for each in others)
    found = f"{chosen.burst_len / 30.72:.0f} µs, with {chosen.papr_db:.1f} dB of PAPR"
    work = "The default for 64 users, 1 µs and 30.72 MS/s"
    table.add(work, "none better on every count", found, met=not is_beaten)


def half_found_db(preamble: Preamble) -> float:
    energies = [15.3, 16.3]
    shares = [scenes.share_found(np.random.default_rng(1), preamble, e, 1500) for e in energies]
    return float(np.polyval(np.polyfit(shares, energies, 1), 0.5))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--places", type=int, default=8, help="per row (default: %(default)s)")
    places, table = parser.parse_args().places, Table("Measure", "Required", "Measured")
    with threadpool_limits(1):
        for delay, width in (3e-6, 40e3), (1e-6, 180e3):
            preamble = add_request(table, delay, width, places)
            plain = dataclasses.replace(preamble, cp_len=preamble.guard_len, rolloff=0)
            loss = half_found_db(preamble) - half_found_db(plain)
            table.add(
                "The receiver's loss to that window", "0.3 dB", f"{loss:.2f} dB", met=loss <= 0.3
            )
        add_large_default(table)
    return table.status


if __name__ == "__main__":
    raise SystemExit(main())
