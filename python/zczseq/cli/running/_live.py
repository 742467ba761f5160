# SPDX-License-Identifier: GPL-3.0-or-later
"""Following a radio's search as it runs, and telling of what is not a result."""

import argparse
import contextlib
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from ...detection import Detection, SlotTracker
from ..printing._messages import tell
from ..printing._status import StatusLine
from ._interruptions import interruptions

if TYPE_CHECKING:
    from ...radio.listener import Listener
    from ...radio.receiver import Receiver

# While these hold, there may be no result at all, so they cannot wait for the run's end.
_URGENT = ("wrong_period", "outside_zone", "same_index")


class Live:
    """A search of what a receiver yields. `describe` adds to its status line.

    With `most_behind`, samples that are more seconds old are of no use, so skipping is no trouble.
    """

    def __init__(
        self,
        args: argparse.Namespace,
        receiver: "Receiver",
        listener: "Listener",
        describe: Callable[[], str] = str,
        most_behind: float = math.inf,
    ) -> None:
        from ...radio.live import LiveSearch

        self.search = LiveSearch(receiver, listener, most_behind=most_behind)
        self.status = StatusLine(lambda: listener.take_status() + self._skipped() + describe())
        self._args, self._listener, self._port = args, listener, receiver.port
        self._told, self._needs_every_sample = set[str](), most_behind == math.inf

    @contextlib.contextmanager
    def turns(self, *opening: str) -> Iterator[Iterator[list[Detection]]]:
        """Tell the opening lines, and give what each turn finds, until the end or Ctrl-C.

        The flowgraph must be running.
        """
        with interruptions() as interrupted, self.status, self.search:
            offsets = f"searching offsets up to ±{self._listener.detector.max_cfo:.0f} Hz"
            tell("\n".join([str(self._port), offsets, *opening]))
            yield self._turns(interrupted.is_set)

    def troubles(self) -> str:
        """Return the clipping, the overflows and the share that was not searched."""
        return self._listener.troubles() + self._skipped()

    def _turns(self, is_interrupted: Callable[[], bool]) -> Iterator[list[Detection]]:
        for found in self.search:
            if is_interrupted():
                self.search.stop()
            for news in self._news():
                self.status.clear()
                tell(news)
            yield found
            self.status.update()

    def _skipped(self) -> str:
        skipped, heard = self.search.skipped, self._listener.detector.position
        return f", not searched: {skipped / heard:.0%}" if skipped else ""

    def _news(self) -> Iterator[str]:
        detector = self._listener.detector
        if isinstance(detector, SlotTracker):
            yield from map(str, detector.take_events())
        troubles = {kind: text for kind, text in detector.diagnoses.items() if kind in _URGENT}
        if self.search.skipped and self._needs_every_sample:
            advice = (
                "the recording has them, for `detect`" if self._args.record else "or record with -o"
            )
            threads = "" if isinstance(detector, SlotTracker) else ", raise --threads"
            troubles["behind"] = (
                "the search has fallen behind the radio, and skips samples; lower --rate, --ppm or "
                f"--max-cfo{threads}; {advice}"
            )
        yield from (text for kind, text in troubles.items() if kind not in self._told)
        self._told = set(troubles)
