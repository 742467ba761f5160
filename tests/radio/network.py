# SPDX-License-Identifier: GPL-3.0-or-later
"""A hub and nodes on virtual USRPs, each a command in a process of its own."""

import contextlib
import json
import signal
import time
from typing import NamedTuple

import numpy as np

from tests.radio.support import TooSlow, finished, read_until, started, unique

PLACES = {1: 150, 2: -820, 3: 1500}
PPM = {0: -1.7, 1: 2, 2: -2, 3: 0.4}
PERIOD = 0.05


class Lab:
    """Starts them, and ends those that still run at the end of its `with` block."""

    def __init__(self, lead=0.3, radio=""):
        self._air, self._stack, self._lead, self._radio = (
            unique(),
            contextlib.ExitStack(),
            lead,
            radio,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stack.close()

    def hub(self, options=""):
        return self._start("hub", 0, f"--json {options}")

    def node(self, index, options=""):
        return self._start("node", index, f"--index {index} --json {options}")

    def _start(self, command, index, options):
        args = f"type=zczvirt,air={self._air},node=n{index},buffer=60,ppm={PPM[index]}"
        args += f",position={PLACES.get(index, 0)}{self._radio}"
        line = f"{command} ds57 --args {args} --freq 2.45G --rate 1M --period 50ms"
        return self._stack.enter_context(started(f"{line} --lead {self._lead} {options}".split()))


def listening(*nodes):
    for node in nodes:
        read_until(node.stderr, "answering beacon")


def rows_of(hub, slots, *, until=lambda rows: True):
    """Read so many more slots, and on until the rows so far satisfy `until`."""
    rows = []
    for line in hub.stdout:
        rows.append(json.loads(line))
        if rows[-1]["slot"] >= rows[0]["slot"] + slots and until(rows):
            return rows
    raise AssertionError(hub.stderr.read())


def stopped(process):
    """End a hub or a node, and return what it said; raise TooSlow if this machine fell behind."""
    process.send_signal(signal.SIGINT)
    out, err = finished(process)
    if "was late" in err or "fallen behind" in err:
        raise TooSlow(err)
    return out, err


def by_slot(rows):
    """The indices in each slot but the last, which may have been read in part."""
    slots = {slot: [] for slot in range(rows[0]["slot"], rows[-1]["slot"])}
    for row in rows:
        slots.get(row["slot"], []).append(row["index"])
    return slots


def has(*indices):
    return lambda rows: set(indices) <= {row["index"] for row in rows[-6:]}


class Steady(NamedTuple):
    lock: float  # seconds from the first beacon
    full: float  # the share of the later slots that hold all three and no other
    ranged: float  # the share of the ranges within 15 m


def three_nodes(seconds, lead=0.3):
    with Lab(lead) as lab:
        nodes = [lab.node(index) for index in PLACES]
        listening(*nodes)
        hub = lab.hub()
        rows = rows_of(hub, round(seconds / PERIOD))
        for each in hub, *nodes:
            stopped(each)
    slots = by_slot(rows)
    first = next(slot for slot, indices in slots.items() if indices == [1, 2, 3])
    later = [row for row in rows if row["slot"] >= first]
    return Steady(
        (first + 0.5) * PERIOD,
        np.mean([indices == [1, 2, 3] for slot, indices in slots.items() if slot >= first]),
        np.mean([abs(row["range"] - abs(PLACES.get(row["index"], 1e9))) <= 15 for row in later]),
    )


class Restarts(NamedTuple):
    """Seconds until the slot is full again, from the radio's start and from the command's."""

    late_node: tuple
    same_node: tuple
    hub: tuple
    undisturbed: float  # the share of the slots that hold the two other nodes


def restarts(lead=0.3):
    with Lab(lead) as lab:
        nodes = [lab.node(1), lab.node(2)]
        listening(*nodes)
        hub, times = lab.hub(), []
        rows_of(hub, 2, until=has(1, 2))
        rows = []
        for _ in range(2):
            launched, third = time.time(), lab.node(3)
            listening(third)
            ready = time.time()
            rows += rows_of(hub, 1, until=lambda rows: _time(rows[-1]) > ready and has(3)(rows))  # noqa: B023
            times.append((_time(rows[-1]) - ready, _time(rows[-1]) - launched))
            stopped(third)
            rows += rows_of(hub, 1, until=lambda rows: not has(3)(rows))
        stopped(hub)
        launched, hub = time.time(), lab.hub()
        back = rows_of(hub, 0, until=lambda rows: {1, 2} <= {row["index"] for row in rows})[-1]
        times.append(((back["slot"] + 0.5) * PERIOD + lead, _time(back) - launched))
        for each in hub, *nodes:
            stopped(each)
    slots = list(by_slot(rows).values())[1:]
    return Restarts(*times, np.mean([{1, 2} <= set(indices) for indices in slots]))


def _time(row):
    """A radio's time is set to the computer's when it is opened."""
    return sum(row["time"])
