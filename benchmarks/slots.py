# SPDX-License-Identifier: GPL-3.0-or-later
"""The slot detector's scenes at full size, and what the zone gains over Zadoff-Chu roots.

    python -m benchmarks.slots [--trials N]

It exits with status 1 if a requirement is missed.
"""

import argparse
import dataclasses
import math

import numpy as np
import scipy.fft
from gnuradio import zczseq
from numpy.typing import NDArray

from benchmarks._table import Table
from tests.detection import scenes
from tests.detection.slots import trials
from tests.detection.stream.trials import crossing

FORMATS = scenes.slot_formats()
WEAK_DB, FALSE_ALARM = 17, 1e-3


def scene_table(count: int) -> Table:
    rng, table = np.random.default_rng(0), Table("Scene", "Required", "Worst format")
    for scene, trial in [
        ("One user, 22 to 80 dB, offset up to 0.05", trials.one_user),
        ("All users, 25 to 35 dB, offsets up to 0.02", trials.all_users),
        ("Two users at 55 and 25 dB", trials.near_and_far),
    ]:
        right = min(np.mean([trial(rng, p) for _ in range(count)]) for p in FORMATS)
        table.add(scene, "98% right", f"{right:.1%}", met=right >= 0.98)
    right = min(np.mean([trials.rich_channel(rng, p) for _ in range(count // 4)]) for p in FORMATS)
    table.add("One user over 30 paths, and no other", "", f"{right:.1%}")

    ratios = [trials.false_alarm_ratio(rng, p, 1e-2, 50 * count) for p in FORMATS]
    found, met = f"{min(ratios):.2f} to {max(ratios):.2f}", 0.4 <= min(ratios) <= max(ratios) <= 1.3
    table.add("Empty slots: false alarms over the 1e-2 asked", "0.4 to 1.3", found, met=met)

    cases = [(p, taps) for p in FORMATS for taps in (1, 3, p.interlace.subbands)] * (
        count // 40 + 1
    )
    error = max(trials.whole_chip_error_db(rng, *case) for case in cases)
    table.add(
        "Whole chips, no noise: channel error", "−100 dB", f"{error:.0f} dB", met=error <= -100
    )

    errors = [sum(trials.response_errors(rng, p) for _ in range(count // 20 + 1)) for p in FORMATS]
    cost = max(10 * math.log10(together / alone) for together, alone in errors)
    table.add("Three paths each: error over that alone", "3 dB", f"{cost:.1f} dB", met=cost <= 3)

    gain = min(needed_db(rng, p, 1, count) - needed_db(rng, p, 2, count) for p in FORMATS)
    table.add("Two antennas against one, at 90% found", "2 dB", f"{gain:.1f} dB", met=gain >= 2)
    return table


def needed_db(
    rng: np.random.Generator, preamble: zczseq.Preamble, antennas: int, count: int
) -> float:
    """Return the energy per antenna at which 90 % are found."""
    energies = np.arange(12, 15, 0.5) - 2.5 * math.log2(antennas)
    rates = [
        np.mean([trials.is_found(rng, preamble, e, antennas) for _ in range(count)])
        for e in energies
    ]
    return crossing(energies, rates, 0.9)


class RootSet:
    """Zadoff-Chu sequences of different roots, on a preamble's interlace."""

    def __init__(self, preamble: zczseq.Preamble) -> None:
        self._preamble, used = preamble, preamble.bins.size
        # As in LTE and NR: the largest prime length that fits, extended cyclically.
        prime = next(n for n in range(used, 1, -1) if all(n % k for k in range(2, n)))
        roots = range(1, preamble.size + 1)
        self.modulation = np.array([np.resize(zczseq.zadoff_chu(prime, r), used) for r in roots])

    def waveform(self, index: int) -> NDArray[np.complex64]:
        alone = zczseq.SequenceSet(self._preamble.interlace, self.modulation[index])
        return dataclasses.replace(self._preamble, sequence_set=alone).waveform(0)


def plain_receiver_finds(
    samples: NDArray[np.complex128],
    preamble: zczseq.Preamble,
    tones: NDArray[np.complex128],
    start: float,
) -> bool:
    """Whether a correlator's peak over the zone passes its threshold, within a chip of `start`."""
    bins = scipy.fft.fft(samples[preamble.cp_len : preamble.burst_len])[preamble.bins]
    delays = np.arange(0, preamble.interlace.subbands - 0.9, 0.25) * preamble.chip_len
    turns = np.exp(2j * np.pi * np.outer(delays, preamble.bins) / preamble.fft_len)
    energies = np.abs(turns @ (bins * tones.conj())) ** 2 / tones.size / preamble.fft_len
    threshold = math.log(2 * tones.size / FALSE_ALARM)  # it is told the noise level
    return bool(
        energies.max() > threshold and abs(delays[energies.argmax()] - start) < preamble.chip_len
    )


def misses(rng: np.random.Generator, preamble: zczseq.Preamble, excess_db: float) -> list[bool]:
    """Return whether the weak user is missed: with roots, with the zone, and with `detect_slot`."""
    roots, count = RootSet(preamble), preamble.burst_len
    weak, strong = rng.permutation(preamble.size)[:2]
    users = [
        (weak, trials.delay(rng, preamble), WEAK_DB),
        (strong, trials.delay(rng, preamble), WEAK_DB + excess_db),
    ]
    start, noise = users[0][1], scenes.noise(rng, count)
    with_roots, with_zone = (
        noise
        + sum(scenes.burst(rng, preamble, *u, count, waveform=s.waveform(u[0])) for u in users)
        for s in (roots, preamble)
    )
    found = zczseq.detect_slot(with_zone, preamble, false_alarm=FALSE_ALARM)
    return [
        not plain_receiver_finds(with_roots, preamble, roots.modulation[weak], start),
        not plain_receiver_finds(
            with_zone, preamble, preamble.sequence_set.modulation[weak], start
        ),
        not any(u.index == weak and abs(u.start - start) < preamble.chip_len for u in found),
    ]


def near_far_table(count: int) -> None:
    print(f"\nMisses of a user at {WEAK_DB} dB beside a stronger one, at fractional delays\n")
    rng = np.random.default_rng(0)
    receivers = "Roots, correlator", "Zone, correlator", "Zone, `detect_slot`"
    table = Table("Preset", "Stronger by", *receivers)
    for name in "ds57", "nru15-0":
        for excess_db in range(0, 50, 10):
            rates = np.mean([misses(rng, zczseq.preset(name), excess_db) for _ in range(count)], 0)
            table.add(f"`{name}`", f"{excess_db} dB", *(f"{rate:.1%}" for rate in rates))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=400, help="per row (default: %(default)s)")
    count = parser.parse_args().trials
    table = scene_table(count)
    near_far_table(count)
    return table.status


if __name__ == "__main__":
    raise SystemExit(main())
