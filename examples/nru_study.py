# SPDX-License-Identifier: GPL-3.0-or-later
"""Interlaced preambles against contiguous Zadoff-Chu, for random access in 20 MHz at 5 GHz.

    python examples/nru_study.py FOLDER [--scheduler tcp://HOST:8786]

It writes nru-study.md and nru-study.png, and resumes if it is run again. It needs Dask; with no
scheduler, it starts one on this machine. docs/standards.md explains the assumptions.
"""

import argparse
import contextlib
import dataclasses
import math
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import zczseq
from gnuradio.zczseq import simulation
from matplotlib.figure import Figure

CELL = 64  # preambles
CFO, DOPPLER = 750, 14  # Hz: 0.15 ppm, and 3 km/h
CHANNEL = simulation.Channel.profile("TDL-C", 100e-9)
# Users come up to this late: within the 0.5 µs zone of resource blocks, and as 3GPP assumed.
LATEST_DELAYS = 0.25e-6, 1.2e-6
TOLERANCES = {15e3: 2.03e-6, 30e3: 1.77e-6}  # by subcarrier spacing
RESOURCE_BLOCKS = {15e3: 106, 30e3: 51}  # of 12 subcarriers, in 20 MHz
MOST_POWER_DBM, NOISE_DBM_PER_HZ = 23, -174 + 5


class Scheme(NamedTuple):
    """One way to make a cell."""

    name: str
    spacing: float
    cell: list[zczseq.Preamble]
    cubic_metric_db: float  # the 95th percentile, over all of `capacity`
    capacity: int  # all such preambles in 20 MHz

    @property
    def label(self) -> str:
        return f"{self.name}, {self.spacing / 1e3:g} kHz"


class Link(NamedTuple):
    """What a scheme reaches with one range of delays."""

    search: simulation.RequiredSnr
    timing_error: float  # the 95th percentile, in seconds


def format_a1(fft_len: int, spacing: float) -> dict[str, Any]:
    prefix = fft_len * 288 // 2048
    return {"fft_len": fft_len, "cp_len": prefix, "repeats": 2, "samp_rate": fft_len * spacing}


def cubic_metric_db(preambles: Iterable[zczseq.Preamble]) -> float:
    metrics = [zczseq.analyze(preamble).cubic_metric_db for preamble in preambles]
    return float(np.percentile(np.concatenate(metrics), 95))


def contiguous(length: int, spacing: float, fft_len: int) -> Scheme:
    """Cyclic shifts of Zadoff-Chu roots, far enough apart for the latest user's last echo."""
    ncs = math.ceil((max(LATEST_DELAYS) + max(CHANNEL.delays)) * length * spacing) + 1
    layout, half = format_a1(fft_len, spacing) | {"length": length}, range(1, length // 2 + 1)
    cell = zczseq.prach_preamble([u for k in half for u in (k, length - k)], ncs, **layout)
    # A root has the same envelope as its shifts and as its conjugate.
    metric = cubic_metric_db(zczseq.prach_preamble(u, 0, count=1, **layout) for u in half)
    side_by_side = RESOURCE_BLOCKS[spacing] // math.ceil(length / 12)
    capacity = (length - 1) * (length // ncs) * side_by_side
    return Scheme(f"Zadoff-Chu {length}", spacing, [cell], metric, capacity)


def presets(spacing: float, fft_len: int) -> list[zczseq.Preamble]:
    names = [n for n in zczseq.design.preset_names() if n.startswith(f"nru{spacing / 1e3:g}-")]
    return [dataclasses.replace(zczseq.preset(n), **format_a1(fft_len, spacing)) for n in names]


def six_interlaces(spacing: float, fft_len: int) -> Scheme:
    """The presets: one set of 12 on each interlace."""
    sets = presets(spacing, fft_len)
    capacity = sum(each.size for each in sets)
    return Scheme("Six interlaces", spacing, sets[:6], cubic_metric_db(sets), capacity)


def one_interlace(spacing: float, fft_len: int) -> Scheme:
    """The paper's sets (48), which share an interlace: 11 tones in each of 11 resource blocks."""
    places = [each for each in presets(spacing, fft_len) if each.interlace.subbands == 11]
    interlace = zczseq.Interlace(places[0].interlace.subband_size, 11, range(11))
    family = zczseq.families.permutation_family(interlace)
    sets = [dataclasses.replace(places[0], sequence_set=each) for each in family]
    capacity = len(places) * sum(each.size for each in sets)
    return Scheme("One interlace", spacing, sets[:6], cubic_metric_db(sets), capacity)


def schemes() -> list[Scheme]:
    return [
        contiguous(139, 15e3, 256),
        contiguous(1151, 15e3, 1536),
        six_interlaces(15e3, 1536),
        one_interlace(15e3, 1536),
        contiguous(139, 30e3, 256),
        contiguous(571, 30e3, 768),
        one_interlace(30e3, 768),
    ]


def measure(
    scheme: Scheme, latest: float, trials: int, slots: int, miss_rate: float = 0.01, **running: Any
) -> Link:
    campaign = simulation.Campaign(
        {scheme.label: scheme.cell},
        slotted=True,
        antennas=2,
        false_alarm=1e-3,
        per_subcarrier=True,
        channels=CHANNEL,
        doppler=DOPPLER,
        cfo=CFO,
        max_cfo=CFO,
        indices=range(CELL),
        delays=np.linspace(0, latest, 121),
        tolerance=TOLERANCES[scheme.spacing],
        trials=trials,
        noise=slots,
    )
    rows: list[simulation.Trial] = []
    (search,) = simulation.find_required_snr(campaign, miss_rate, on_trial=rows.append, **running)
    errors = [abs(row.timing_error) / scheme.cell[0].samp_rate for row in rows if row.detected]
    return Link(search, float(np.percentile(errors, 95)))


def power_dbm(scheme: Scheme) -> float:
    """Return what 10 dBm/MHz allows, or the amplifier if that is less."""
    allowed = min(zczseq.analyze(preamble).allowed_power_dbm for preamble in scheme.cell)
    return min(allowed, MOST_POWER_DBM - max(scheme.cubic_metric_db, 0))


def snr_db(link: Link) -> np.ndarray:
    """Return the required SNR and its limits; NaN if it is not reached."""
    return np.array(link.search.snr_db or [math.nan] * 3)


def coupling_loss_db(scheme: Scheme, link: Link) -> np.ndarray:
    """Return the largest loss at which the required SNR is left, and its limits."""
    noise_dbm = NOISE_DBM_PER_HZ + 10 * math.log10(scheme.cell[0].bins.size * scheme.spacing)
    return (power_dbm(scheme) - noise_dbm - snr_db(link))[[0, 2, 1]]


def tables(results: list[tuple[Scheme, list[Link]]]) -> str:
    def interval(values: np.ndarray) -> str:
        text = "{:.1f} ({:.1f} to {:.1f})".format(*values).replace("inf", "∞").replace("-", "−")
        return "not reached" if math.isnan(values[0]) else text

    sent = [["Cell", "Occupied bandwidth (MHz)", "Cubic metric (dB)", "Power (dBm)"]]
    sent[0] += ["Preambles in 20 MHz", "False alarms"]
    found = [["Cell", "Delays up to (µs)", "SNR for 1 % missed (dB)", "Timing error (ns)"]]
    found[0] += ["Coupling loss (dB)"]
    for scheme, links in results:
        width, noise = zczseq.analyze(scheme.cell[0]).occupied_bandwidth, links[0].search.points[0]
        figures = width / 1e6, scheme.cubic_metric_db, power_dbm(scheme)
        counts = f"{scheme.capacity:,}", f"{noise.false_slots} in {noise.noise:,}"
        sent.append([scheme.label, *(f"{figure:.1f}" for figure in figures), *counts])
        for latest, link in zip(LATEST_DELAYS, links, strict=True):
            snr, loss = interval(snr_db(link)), interval(coupling_loss_db(scheme, link))
            timing = f"{link.timing_error * 1e9:.0f}"
            found.append([scheme.label, f"{latest * 1e6:g}", snr, timing, loss])
    return "\n".join(
        "".join(f"| {' | '.join(row)} |\n" for row in (head, ["---"] * len(head), *rows))
        for head, *rows in (sent, found)
    )


def picture(results: list[tuple[Scheme, list[Link]]]) -> Figure:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    loss, timing, capacity = figure.subplots(1, 3, sharey=True, width_ratios=[3, 2, 2])
    rows = np.arange(len(results))
    for number, latest in enumerate(LATEST_DELAYS):
        places, style = rows + 0.3 * (number - 0.5), {"color": f"C{number}", "marker": "os"[number]}
        losses = [coupling_loss_db(scheme, links[number]) for scheme, links in results]
        value, low, high = np.transpose(losses)
        label = f"users 0 to {latest * 1e6:g} µs late"
        is_open = np.isinf(low)  # an arrow stands for a limit that the trials do not give
        bars = np.where(is_open, 2, value - low), high - value
        loss.errorbar(value, places, xerr=bars, linestyle="", label=label, **style)
        loss.plot(value[is_open] - 2, places[is_open], "<", color=style["color"])
        errors = [links[number].timing_error * 1e9 for _, links in results]
        timing.plot(errors, places, linestyle="", **style)
    capacity.plot([scheme.capacity for scheme, _ in results], rows, "ok")
    loss.set_yticks(rows, [scheme.label for scheme, _ in results])
    loss.set(
        xlabel="largest coupling loss (dB), with its 95 % interval", ylim=(rows.size - 0.5, -0.5)
    )
    timing.set(xlabel="timing error, 95th percentile (ns)", xlim=(0, None))
    capacity.set(xlabel="preambles in 20 MHz", xscale="log")
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    loss.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return figure


@contextlib.contextmanager
def cluster(address: str | None, workers: int | None) -> Iterator[Executor]:
    """Yield the executor of that scheduler, or of one that listens only on this machine."""
    with contextlib.ExitStack() as stack:
        if address is None:
            from distributed import LocalCluster

            local = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
            )
            address = stack.enter_context(local).scheduler_address
        yield stack.enter_context(simulation.dask_executor(address))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("folder", type=Path, help="for the table, the picture and the checkpoint")
    add("--trials", type=int, default=1000, help="for each SNR found (default: %(default)s)")
    add("--slots", type=int, default=2048, help="of noise, for each cell (default: %(default)s)")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--scheduler", metavar="ADDRESS", help="a Dask cluster, such as tcp://HOST:8786")
    add("--workers", type=int, help="on this machine (default: one for each core)")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    warnings.filterwarnings("ignore", "users come up to")  # beyond the zone, on purpose
    results = []
    with cluster(args.scheduler, args.workers) as executor:
        running = {"executor": executor, "checkpoint": args.folder / "nru-study.checkpoint"}
        for scheme in schemes():
            print(scheme.label, flush=True)
            links = [measure(scheme, d, args.trials, args.slots, **running) for d in LATEST_DELAYS]
            results.append((scheme, links))
    print(text := tables(results))
    (args.folder / "nru-study.md").write_text(text, encoding="utf-8")
    picture(results).savefig(args.folder / "nru-study.png")


if __name__ == "__main__":
    main()
