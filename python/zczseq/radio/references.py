# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing a radio's clock and time sources, and setting its time."""

import time
import warnings
from collections.abc import Sequence
from fractions import Fraction

from .errors import await_that, check_choice
from .port import Board

# Seconds. From a cold start, a GPS receiver takes minutes.
_GPS_TIMEOUT = 600.0
_OWN_TIME = ("internal", "none")  # an N2xx has only the second


def select(boards: Sequence[Board], clock_source: str | None, time_source: str | None) -> bool:
    """Set the sources that are given on every board, and wait for them to lock.

    Return whether the time source is a pulse that other radios can share.
    """
    for board in boards:
        asked = {"clock": clock_source, "time": time_source}
        if time_source == "internal" and "none" in (listed := board.sources("time")):
            asked["time"] = time_source if time_source in listed else "none"
        for kind, name in asked.items():
            if name is not None:
                check_choice(f"the {kind} source", name, board.sources(kind))
                board.set_source(kind, name)
        # Some radios move one source to suit the other.
        if clock_source is not None and (moved := board.source("clock")) != clock_source:
            raise ValueError(
                f"with the {time_source} time source, this radio takes the {moved} clock source, "
                f"not the {clock_source} one"
            )
    for board in boards:
        _await_locks(board)
    return all(board.source("time") not in ("", *_OWN_TIME) for board in boards)


def set_time_now(boards: Sequence[Board], step: Fraction) -> None:
    """Set each board to the computer's UNIX time, as a multiple of `step` seconds."""
    for board in boards:
        now = Fraction(time.time())
        board.set_time(now // step * step if step else now)


def set_time_at_pps(boards: Sequence[Board]) -> None:
    """Set all boards to the same UNIX time at a pulse: the GPSDO's time, or else the computer's."""
    first = boards[0]
    _await_pulse(first)
    second = first.sensor("gps_time") if first.source("time") == "gpsdo" else None
    # Just after a pulse, computers whose clocks are roughly right agree on its second.
    second = round(time.time()) if second is None else second
    if first.source("time") == "gpsdo":
        # Reading the GPSDO can take most of a second, so go on from the next pulse.
        read_at = first.last_pps()
        _await_pulse(first)
        second += round(first.last_pps() - read_at)
    for board in boards:
        board.set_time(Fraction(second + 1), at_next_pps=True)
    for number, board in enumerate(boards):
        complaint = f"no PPS arrives{f' at board {number}' if boards[1:] else ''}"
        await_that(lambda: abs(board.last_pps() - second - 2) < 1.001, complaint)  # noqa: B023


def _await_pulse(board: Board) -> None:
    last = board.last_pps()
    await_that(lambda: board.last_pps() != last, "no PPS arrives")


def _await_locks(board: Board) -> None:
    clock_source = board.source("clock")
    # The board locks to a GPSDO's oscillator long before that has found the satellites.
    if "gpsdo" in (clock_source, board.source("time")) and board.sensor("gps_locked") == 0:
        warnings.warn(
            "waiting for the GPSDO to lock; from a cold start that takes minutes", stacklevel=1
        )
        complaint = "the GPSDO, whose antenna must see the sky, does not lock"
        await_that(lambda: board.sensor("gps_locked"), complaint, _GPS_TIMEOUT)
    if clock_source not in ("", "internal"):
        complaint = f"the radio does not lock to the {clock_source} clock"
        await_that(lambda: board.sensor("ref_locked") != 0, complaint)
