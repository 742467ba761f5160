# SPDX-License-Identifier: GPL-3.0-or-later
"""The random access tests of 3GPP TS 38.104, clause 8.4, for 2 and 4 antennas.

    python -m benchmarks.standard [--formats 0 A1] [--checkpoint FILE]

The figures are second-hand; docs/standards.md names the sources. It exits with status 1 if a
requirement is missed.
"""

import argparse
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from gnuradio import zczseq
from gnuradio.zczseq import simulation
from gnuradio.zczseq.simulation import Campaign, Channel
from gnuradio.zczseq.simulation.results import proportion

from benchmarks._table import Table

MISS_RATE, FALSE_ALARM = 0.01, 1e-3
OWN_TARGET_DB = -16.4  # for format 0 on 2 antennas in AWGN: 1 dB from an ideal detector
_CFO, _DOPPLER = 400, 100  # Hz, in the fading tests

# By format and subcarrier spacing in kHz: the SNR in dB at which 99 % must be found, for 2 and
# for 4 antennas, each in AWGN and in TDLC300-100.
_REQUIRED_DB = {
    ("0", 1.25): ((-14.5, -6.6), (-16.7, -11.9)),
    ("A1", 15): ((-9.3, -2.1), (-11.6, -7.3)),
    ("A2", 15): ((-12.6, -4.8), (-14.3, -10.3)),
    ("A3", 15): ((-14.2, -6.6), (-16.0, -11.7)),
    ("B4", 15): ((-16.8, -8.8), (-19.0, -13.8)),
    ("C0", 15): ((-6.3, 0.8), (-8.7, -4.3)),
    ("C2", 15): ((-12.5, -4.9), (-14.1, -10.2)),
    ("A1", 30): ((-9.1, -2.8), (-11.4, -7.2)),
    ("A2", 30): ((-12.0, -5.7), (-14.2, -10.4)),
    ("A3", 30): ((-13.8, -7.4), (-15.9, -12.0)),
    ("B4", 30): ((-16.5, -9.9), (-19.0, -14.5)),
    ("C0", 30): ((-6.1, 0.1), (-8.6, -4.5)),
    ("C2", 30): ((-11.9, -5.6), (-14.1, -10.4)),
}
# By spacing: the timing tolerance in µs, in AWGN and in TDLC300-100.
_TOLERANCES_US = {1.25: (1.04, 2.55), 15: (0.52, 2.03), 30: (0.26, 1.77)}
# The prefix for a symbol of 2048 samples, and the symbols.
_SHORT_FORMATS = {
    "A1": (288, 2),
    "A2": (576, 4),
    "A3": (864, 6),
    "B4": (936, 12),
    "C0": (1240, 1),
    "C2": (2048, 4),
}
_SHORT_FFT_LEN = 256


class Case(NamedTuple):
    """One test of the standard."""

    format: str
    spacing: float  # kHz
    antennas: int
    is_fading: bool
    required_db: float

    def campaign(self, **settings: Any) -> Campaign:
        """Return the test's conditions. The receiver is the same in both channels."""
        # Format 0 comes half of its zone late, and then up to 0.9 µs more.
        delays = 6.2 + np.arange(10) / 10 if self.format == "0" else np.arange(9) / 10
        fading = {"channels": Channel.profile("TDLC300"), "doppler": _DOPPLER, "cfo": _CFO}
        return Campaign(
            cell(self.format, self.spacing),
            slotted=True,
            antennas=self.antennas,
            max_cfo=_CFO,
            false_alarm=FALSE_ALARM,
            per_subcarrier=True,
            indices=32 if self.format == "0" else 0,
            delays=delays * 1e-6,
            tolerance=_TOLERANCES_US[self.spacing][self.is_fading] * 1e-6,
            **(fading if self.is_fading else {}) | {"noise": 0} | settings,
        )


def cases() -> Iterator[tuple[Case, Case]]:
    """Yield each receiver's two tests: in AWGN, and in fading."""
    for (name, spacing), required in _REQUIRED_DB.items():
        for antennas, (steady, fading) in zip((2, 4), required, strict=True):
            receiver = name, spacing, antennas
            yield Case(*receiver, False, steady), Case(*receiver, True, fading)


def cell(name: str, spacing: float) -> zczseq.Preamble:
    """Return the 64 preambles of a format's test."""
    if name == "0":
        return zczseq.prach_preamble(1, 13, fft_len=1536, cp_len=198, samp_rate=1.92e6)
    prefix, repeats = _SHORT_FORMATS[name]
    return zczseq.prach_preamble(
        [root for k in range(1, 70) for root in (k, 139 - k)],
        23 if spacing == 15 else 46,
        length=139,
        fft_len=_SHORT_FFT_LEN,
        cp_len=prefix * _SHORT_FFT_LEN // 2048,
        repeats=repeats,
        samp_rate=spacing * 1e3 * _SHORT_FFT_LEN,
    )


def misses(case: Case, trials: int, **running: Any) -> int:
    """Return how many bursts are missed at the required SNR."""
    campaign = case.campaign(snr_db=case.required_db, trials=trials)
    (result,) = simulation.simulate(campaign, **running)
    return round(trials * (1 - result.detection_rate.value))


def false_slots(case: Case, slots: int, **running: Any) -> simulation.Result:
    """Return the false alarms in slots of noise."""
    (result,) = simulation.simulate(case.campaign(trials=0, noise=slots), **running)
    return result


def _measured(case: Case, args: argparse.Namespace, **running: Any) -> tuple[list[str], bool]:
    """Return a test's cells of the table, and whether it is met."""
    missed = misses(case, args.trials, **running)
    campaign = case.campaign(trials=args.search_trials)
    (search,) = simulation.find_required_snr(campaign, MISS_RATE, **running)
    cells = [f"{case.required_db:.1f}", str(missed)]
    if search.snr_db is None:
        return [*cells, "not reached"], False
    margin, most, least = case.required_db - np.array(search.snr_db)
    cells.append(f"{margin:.1f} ({least:.1f} to {most:.1f})")
    cells = [text.replace("-", "−").replace("inf", "∞") for text in cells]
    return cells, margin >= 0 and missed <= MISS_RATE * args.trials


def _conformance(args: argparse.Namespace, **running: Any) -> int:
    figures = f"Missed of {args.trials:,}", "Margin (dB)"
    table = Table(
        *("Format", "Antennas", "AWGN: SNR (dB)", *figures, "TDLC300-100: SNR (dB)", *figures),
        f"False of {args.slots:,}",
    )
    alarms = slots = 0
    for pair in cases():
        case = pair[0]
        if case.format not in args.formats:
            continue
        (steady, first), (fading, second) = (_measured(each, args, **running) for each in pair)
        noise = false_slots(case, args.slots, **running)
        alarms, slots = alarms + noise.false_slots, slots + noise.noise
        cells = f"{case.format}, {case.spacing:g} kHz", str(case.antennas), *steady, *fading
        # One receiver's few false alarms vary by chance, so only a clear excess fails.
        is_quiet = noise.false_slot_rate.low <= FALSE_ALARM
        table.add(*cells, str(noise.false_slots), met=first and second and is_quiet)
    print(
        f"\nIn all, {alarms} of {slots:,} slots of noise gave a detection: {alarms / slots:.3%}.\n"
    )
    return table.status or int(alarms > FALSE_ALARM * slots)


def _own_target(args: argparse.Namespace, **running: Any) -> int:
    table = Table("Format 0, 2 antennas", "Required", "Measured (95 %)")
    steady, fading = next(cases())
    trials, slots = 10 * args.trials, 10 * args.slots
    for name, case in ("AWGN", steady._replace(required_db=OWN_TARGET_DB)), ("TDLC300-100", fading):
        rate = proportion(misses(case, trials, **running), trials)
        name = f"Missed in {name} at {case.required_db} dB, of {trials:,}"
        table.add(name, "1 %", _percent(rate), met=rate.value <= MISS_RATE)
    rate = false_slots(steady, slots, **running).false_slot_rate
    name = f"Slots of noise with a detection, of {slots:,}"
    table.add(name, "0.1 %", _percent(rate), met=rate.value <= FALSE_ALARM)
    return table.status


def _percent(rate: simulation.Estimate) -> str:
    return "{:.2g} % ({:.2g} to {:.2g})".format(*np.multiply(100, rate))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add, names = parser.add_argument, ["0", *_SHORT_FORMATS]
    add("--formats", nargs="+", choices=names, default=names, help="default: all")
    add("--trials", type=int, default=400, help="at each required SNR (default: %(default)s)")
    add("--search-trials", type=int, default=1000, help="for each margin (default: %(default)s)")
    add("--slots", type=int, default=4096, help="of noise, for each row (default: %(default)s)")
    add("--workers", type=int, help="default: one for each core")
    add("--checkpoint", metavar="FILE", help="keep finished work here, to resume or to extend")
    args = parser.parse_args()
    with simulation.local_executor(args.workers) as executor:
        running = {"executor": executor, "checkpoint": args.checkpoint}
        status = _conformance(args, **running)
        return max(status, _own_target(args, **running)) if "0" in args.formats else status


if __name__ == "__main__":
    raise SystemExit(main())
