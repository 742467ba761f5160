"""The block that counts a USRP sink's late bursts and underflows."""

import collections
import time

import pmt
from gnuradio import gr

from . import _pmt
from ._base import Block

_PORT = "async_msgs"
_LOG_EVERY = 1.0  # seconds


class transmit_monitor(Block):
    """Counts the trouble that a USRP sink reports. Connect the two `async_msgs` ports.

    With `log`, it warns of new trouble, at most once a second.
    """

    def __init__(self, *, log: bool = True) -> None:
        super().__init__("transmit_monitor")
        self._log, self._next_log = log, 0.0
        self._events: collections.Counter[str] = collections.Counter()
        self._stopped = False
        self._receive(_PORT, transmit_monitor._on_report)

    def late(self) -> int:
        """Return the reports of samples that came after their time. A burst can cause several."""
        return self._count("time_error")

    def underflows(self) -> int:
        """Return how often the radio ran out of samples, or lost a packet, within a burst."""
        return self._count("underflow", "underflow_in_packet", "seq_error", "seq_error_in_burst")

    def status(self) -> str:
        """Return a line for people to read, as for a Function Probe and a label in GRC."""
        return f"late: {self.late()}, underflows: {self.underflows()}"

    def _start(self) -> None:
        self._stopped = False

    def _stop(self) -> None:
        self._stopped = True

    def _count(self, *codes: str) -> int:
        # The flowgraph ends when the sink has its last burst, and the radio reports after that.
        while self._stopped and not self.gateway.empty_p(pmt.intern(_PORT)):
            self._tally(self.gateway.delete_head_nowait(pmt.intern(_PORT)))
        return sum(self._events[code] for code in codes)

    def _tally(self, report: _pmt.Pmt) -> list[str]:
        listed = pmt.dict_ref(pmt.cdr(report), pmt.intern("event_code"), pmt.PMT_NIL)
        codes = [pmt.symbol_to_string(pmt.nth(n, listed)) for n in range(pmt.length(listed))]
        self._events.update(codes)
        return codes

    def _on_report(self, report: _pmt.Pmt) -> None:
        trouble = set(self._tally(report)) - {"burst_ack"}
        if trouble and self._log and time.monotonic() >= self._next_log:
            self._next_log = time.monotonic() + _LOG_EVERY
            gr.logger(self.alias()).warn(self.status())
