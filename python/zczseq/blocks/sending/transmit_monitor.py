# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that counts a USRP sink's late bursts and underflows."""

import time
from collections.abc import Callable
from fractions import Fraction

import pmt
from gnuradio import gr

from ..._times import join_time
from ..base import _pmt
from ..base._base import Block
from ._late_bursts import LateBursts, Timetable
from .preamble_source import preamble_source

_PORT = "async_msgs"
_LOG_EVERY = 1.0  # seconds

# A USRP sink reports for as long as it lives, even after its flowgraph is gone, and aborts the
# process if the port has gone too. So each monitor's small C++ half stays, to take those reports.
_mailboxes: list[object] = []


class transmit_monitor(Block):
    """Counts the trouble that a USRP sink reports. Connect the two `async_msgs` ports.

    With `log`, it warns of new trouble, at most once a second. `source` is the timed
    `preamble_source`, or a function that returns it. With its times, `late` counts bursts.
    """

    def __init__(
        self,
        *,
        log: bool = True,
        source: preamble_source | Callable[[], preamble_source] | None = None,
    ) -> None:
        super().__init__("transmit_monitor")
        self._log, self._next_log = log, 0.0
        self._underflows = self._late_in_earlier_runs = 0
        self._table: Timetable | None = None
        self._stopped, self._source, self._late = False, source, LateBursts()
        self._receive(_PORT, transmit_monitor._on_report)
        _mailboxes.append(self._native)

    def late(self) -> int:
        """Return the late bursts. With no `source` it is the reports, one for each late packet."""
        self._catch_up()
        return self._late_in_earlier_runs + self._late.count(self._timetable())

    def underflows(self) -> int:
        """Return how often the radio ran out of samples, or lost a packet, within a burst."""
        self._catch_up()
        return self._underflows

    def status(self) -> str:
        """Return a line for people to read, as for a Function Probe and a label in GRC."""
        return f"late: {self.late()}, underflows: {self.underflows()}"

    def _start(self) -> None:
        self._stopped = False
        self._late_in_earlier_runs += self._late.count(self._table)
        self._late = LateBursts()

    def _stop(self) -> None:
        self._stopped = True

    def _timetable(self) -> Timetable | None:
        source = self._source() if callable(self._source) else self._source
        self._table = None if source is None else source._timetable()
        return self._table

    def _catch_up(self) -> None:
        # The flowgraph ends when the sink has its last burst, and the radio reports after that.
        if self._stopped:
            for report in self._queued(_PORT):
                self._tally(report)

    def _tally(self, report: _pmt.Pmt) -> list[str]:
        listed, channel, when = (
            pmt.dict_ref(pmt.cdr(report), pmt.intern(key), pmt.PMT_NIL)
            for key in ("event_code", "channel", "time_spec")
        )
        # All channels of a streamer send the same bursts, and each reports them.
        if not pmt.is_null(channel) and pmt.to_uint64(channel):
            return []
        codes = [pmt.symbol_to_string(pmt.nth(n, listed)) for n in range(pmt.length(listed))]
        self._note(codes, None if pmt.is_null(when) else join_time(_pmt.to_time(when)))
        return codes

    def _note(self, codes: list[str], time: Fraction | None) -> None:
        self._underflows += sum(code.startswith(("underflow", "seq_error")) for code in codes)
        if "time_error" in codes:
            self._late.note_late(time)
        elif "burst_ack" in codes:
            self._late.note_end(time, self._timetable())

    def _on_report(self, report: _pmt.Pmt) -> None:
        trouble = set(self._tally(report)) - {"burst_ack"}
        if trouble and self._log and time.monotonic() >= self._next_log:
            self._next_log = time.monotonic() + _LOG_EVERY
            gr.logger(self.alias()).warn(self.status())
