# SPDX-License-Identifier: GPL-3.0-or-later
"""Feeding a detector block's samples and time tags to its detector, and sending the results."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import pmt

from ..._lists import Preambles, listed
from ...detection import Detection
from ...detection.feed import Feed
from ...waveform import Preamble
from ..base import _pmt
from ..base._base import Buffers
from ..base._lookahead import Examiner, Lookahead
from ..base._pieces import pieces
from ._packet_ends import PacketEnds

Callback = Callable[[Any], object]
Report = tuple[Any, _pmt.Pmt]  # a detection and its dict, built once for the message and the tags

_DETECTIONS = pmt.intern("detections")


class Outlet:
    """A detector block's outputs besides the `detections` port. By default there are none."""

    passes_samples = False
    keys: tuple[str, ...] = ()  # of the tags that `apply_tags` needs, besides the time and the rate

    def held(self, detector: Any) -> int:
        """Return how many samples must be able to wait in the input buffer."""
        return 0

    def start(self) -> None:
        """Forget the last run."""

    def apply_tags(self, detector: Any, tags: Mapping[str, _pmt.Pmt]) -> None:
        """Act on the tags of the next sample."""

    def write(self, block: Lookahead, feed: Feed, reports: list[Report]) -> None:
        """Write what goes with the messages. It is called after each step, with or without any."""


class Detecting(Examiner):
    """Feeds a detector of class `kind`, with a new one for each run."""

    def __init__(
        self,
        kind: Callable[..., Any],
        preamble: Preambles,
        options: dict[str, Any],
        outlet: Outlet,
        callback: Callback | None,
    ) -> None:
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be a function, such as print; got {callback!r}")
        if isinstance(options["indices"], Iterable):  # each run reads them again
            options = options | {"indices": list(options["indices"])}
        self._kind, self.options, self.outlet, self._callback = kind, options, outlet, callback
        self.feed = Feed(kind(listed(preamble), **options))
        self.lock = threading.Lock()  # around every use of `feed`
        self.count = 0
        self.last: Detection | None = None
        self._next_preambles: tuple[Preamble, ...] | None = None
        self._has_run = False
        self._packets = PacketEnds()

    @property
    def detector(self) -> Any:
        """The detector of the current run."""
        return self.feed.detector

    def change(self, option: str, value: Any) -> None:
        """Set one of the detector's options, for this run and for later ones."""
        with self.lock:
            setattr(self.detector, option, value)
            self.options[option] = value

    def change_search(
        self, block: Lookahead, preambles: tuple[Preamble, ...] | None = None, **options: Any
    ) -> None:
        """Check other preambles or indices now. The block's thread takes them up later."""
        with self.lock:
            current = self._next_preambles or self.feed.preambles
            preambles, options = preambles or current, self.options | options
            if (preambles, options) != (current, self.options):
                block.look_ahead(self.outlet.held(self._kind(preambles, **options)))
                self._next_preambles, self.options = preambles, options

    def start(self) -> None:
        with self.lock:
            if self._has_run or self._next_preambles:
                preambles = self._next_preambles or self.feed.preambles
                self.feed = Feed(self._kind(preambles, **self.options))
            self._next_preambles, self._packets = None, PacketEnds()
            self._has_run, self.count, self.last = True, 0, None
            self.outlet.start()

    def examine(self, block: Lookahead, fresh: Buffers, first: int) -> int:
        if preambles := self._next_preambles:
            if preambles != self.feed.preambles:
                self._step(block, self.detector.flush)
            self._step(block, self._take_search, preambles)
        for samples, tags in pieces(block, fresh, first, self.outlet.keys):
            if tags:
                self._step(block, self._apply_tags, block, tags)
            self._step(block, self.feed.search, samples)
        end = first + len(fresh[0])
        if self.feed.is_free_running:
            self._packets.note(block, first, end)
        # One sample less, as a start may round down.
        return self.feed.settled - 1 if self.outlet.passes_samples else end

    def is_after_packet(self) -> bool:
        return self._packets.has_just_ended(min(each.burst_len for each in self.feed.preambles))

    def pause(self, block: Lookahead) -> int:
        if self.feed.is_free_running:
            self._step(block, lambda: self.detector.drain(after_packet=self.is_after_packet()))
        return self.feed.settled if self.outlet.passes_samples else 0

    def finish(self, block: Lookahead) -> None:
        self._step(block, self.feed.finish)

    def stop(self, block: Lookahead) -> None:
        if block.error is not None:
            return
        with self.lock:
            last = self.detector.flush()
            self._log_diagnoses(block)
        # The stream was cut rather than ended. Bursts that had wholly arrived still count.
        self._report(block, [(d, _pmt.from_detection(d)) for d in last if not d.truncated])

    def _step(self, block: Lookahead, step: Callable[..., list[Any]], *arguments: Any) -> None:
        with self.lock:
            reports = [(found, _pmt.from_detection(found)) for found in step(*arguments)]
            self.outlet.write(block, self.feed, reports)
            self._log_diagnoses(block)
        self._report(block, reports)  # outside the lock, as a callback may change a setting

    def _take_search(self, preambles: tuple[Preamble, ...]) -> list[Detection]:
        # Others may have been set meanwhile. They and their indices are then for the next turn.
        if self._next_preambles == preambles:
            self._next_preambles = None
            self.feed.change_search(preambles, self.options["indices"])
        return []

    def _apply_tags(self, block: Lookahead, tags: Mapping[str, _pmt.Pmt]) -> list[Detection]:
        """Act on the tags of the next sample. Return the bursts that a gap in time flushes out."""
        found: list[Detection] = []
        rate = None
        with _ignoring_if_bad(block, "rx_rate"):
            rate = _pmt.to_rate(tags["rx_rate"]) if "rx_rate" in tags else None
        with _ignoring_if_bad(block, "rx_time"):
            found = (
                self.feed.stamp(_pmt.to_time(tags["rx_time"]), rate) if "rx_time" in tags else []
            )
        with _ignoring_if_bad(block, "rx_rate"):
            if rate not in (None, self.detector.samp_rate):  # a change takes milliseconds
                self.detector.samp_rate = rate
        self.options["samp_rate"] = self.detector.samp_rate
        self.outlet.apply_tags(self.detector, tags)
        return found

    def _log_diagnoses(self, block: Lookahead) -> None:
        for kind, sentence in self.feed.diagnoses.items():
            block._warn_once(sentence, kind)

    def _report(self, block: Lookahead, reports: list[Report]) -> None:
        for found, fields in reports:
            block.message_port_pub(_DETECTIONS, fields)
            self.count, self.last = self.count + 1, found
            if self._callback is not None:
                self._callback(found)


@contextlib.contextmanager
def _ignoring_if_bad(block: Lookahead, key: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        # Leave out the bad value, which follows the semicolon, or each new value would warn again.
        block._warn_once(f"ignoring an {key} tag: {str(error).partition(';')[0]}")
