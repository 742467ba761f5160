"""The free-running detector as a block."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pmt

from ..detection import Detection, StreamDetector
from ..detection.decision import STREAM_FALSE_ALARM
from ..waveform import Preamble
from . import _pmt, _stock_tags
from ._base import Buffers
from ._detecting import Callback, Detecting, DetectorBlock, Report
from ._tagged import Source, design_number

# The latest packet's length is looked for among so many tags, and may be off by so many samples.
_LAST_TAGS, _TAG_ERROR = 32, 8


class detector(DetectorBlock):
    """Finds bursts in a stream, and sends a dict for each on port `detections`.

    The stream leaves unchanged, with its tags, and with the same dict as a `zcz_start` tag on the
    sample nearest to each burst's start. `rx_time` and `rx_rate` tags give the detections their
    `time`. The options that are not listed here are those of `detect`.

    Args:
        antennas: one input and one output for each. `rx_time` and `rx_rate` are read from the
            first input, and the detector's tags are written on every output.
        passthrough: without it there is no stream output.
        stock_tags: also write `corr_start`, and on the first sample after the burst `zcz_payload`,
            `corr_est`, `phase_est`, `time_est` and `amp_est`, as stock receivers expect them.
        index_tag: also write `zcz_index`, the index alone, on the burst's first sample.
        start_tag: without it there is no `zcz_start`, which is too long for a time sink to draw.
        callback: is given each `Detection`, in the block's thread. Unlike a message, it also gets
            the last bursts of a flowgraph that is stopped.
    """

    def __init__(
        self,
        preamble: Preamble | Sequence[Preamble],
        *,
        passthrough: bool = True,
        samp_rate: float = 1.0,
        max_cfo: float = 0.0,
        false_alarm: float = STREAM_FALSE_ALARM,
        indices: Iterable[int] | int | None = None,
        threads: int = 1,
        stock_tags: bool = False,
        callback: Callback | None = None,
        antennas: int = 1,
        index_tag: bool = False,
        start_tag: bool = True,
    ) -> None:
        options = {
            "samp_rate": samp_rate,
            "max_cfo": max_cfo,
            "false_alarm": false_alarm,
            "indices": list(indices) if isinstance(indices, Iterable) else indices,
            "threads": threads,
            "antennas": antennas,
        }
        tags = _Tags(start_tag, index_tag, stock_tags) if passthrough else None
        super().__init__(_Tagging(preamble, options, tags, callback), "detections")

    @property
    def latency(self) -> int:
        """A burst is reported at most this many samples after its start has arrived."""
        return int(self._read("latency"))

    @property
    def threshold(self) -> float:
        """The score that a burst needs."""
        return float(self._read("threshold"))

    @property
    def shed(self) -> int:
        """The candidates that were left unexamined to keep up."""
        return int(self._read("shed"))

    def take_best_score(self) -> float:
        """Return the best score since the last call."""
        with self._inner.lock:
            return float(self._inner.detector.take_best_score())

    def last_cfo(self) -> float:
        """Return the latest detection's carrier offset in Hz, or 0, as for a Function Probe."""
        last = self._inner.last
        return 0.0 if last is None else last.cfo

    def _shed(self) -> str:
        return f"{shed} shed to keep up" if (shed := self.shed) else ""


class _Tags(NamedTuple):
    """Which tags the output gets."""

    start: bool
    sender: bool
    stock: bool


class _Tagging(Detecting):
    def __init__(
        self,
        preamble: Preamble | Sequence[Preamble],
        options: dict[str, Any],
        tags: _Tags | None,
        callback: Callback | None,
    ) -> None:
        self._wanted, self._passthrough = tags, tags is not None
        super().__init__(
            "detector",
            StreamDetector,
            preamble,
            options,
            passthrough=self._passthrough,
            callback=callback,
        )

    def _samples_held(self, detector: Any) -> int:
        return int(detector.latency) if self._passthrough else 0

    def _searched(self) -> float:
        return float(self.detector.settled)

    def _start(self) -> None:
        super()._start()
        self._payloads: set[int] = set()  # offsets that have stock tags and have not left yet
        self._settled = 0
        self._packet_end = -math.inf

    def _examine(self, fresh: Buffers, first: int) -> int:
        self._feed(fresh, first)
        end = first + len(fresh[0])
        self._note_packets(first, end)
        # One sample less, as a start may round down.
        return self._settled - 1 if self._passthrough else end

    def _note_packets(self, first: int, end: int) -> None:
        for tag in reversed(self.get_tags_in_range(0, first, end)[-_LAST_TAGS:]):
            if (key := str(tag.key)) == "tx_eob":
                self._packet_end = tag.offset + 1
                return
            if "len" in key and pmt.is_integer(tag.value):
                self._packet_end = tag.offset + pmt.to_long(tag.value)
                return

    def _is_after_packet(self) -> bool:
        # Filters keep some of it. With half a burst here, the detector knows to wait for the rest.
        shortest = min(preamble.burst_len for preamble in self._preambles)
        return -_TAG_ERROR <= self._packet_end - self._examined <= shortest / 2

    def _pause(self) -> int:
        self._step(lambda: self.detector.drain(after_packet=self._is_after_packet()))
        return self._settled if self._passthrough else self._examined - 1

    def _annotate(self, reports: list[Report]) -> None:
        settled, self._settled = self._settled, self.detector.settled
        if self._wanted is None or not reports:
            return
        written = self.nitems_written(0)
        self._payloads = {offset for offset in self._payloads if offset >= written}
        if self._wanted.stock:
            reports = sorted(reports, key=lambda report: -self._level(report[0]))
        sources = {
            place: self._source_of(place) for place in {found.preamble for found, _ in reports}
        }
        for found, fields in reports:
            self._source = sources[found.preamble]
            # A burst whose head was lost is tagged on the first sample that it has.
            start = max(round(found.start), settled if found.truncated else written)
            for port in range(self.outputs):
                if self._wanted.start:
                    self._tag(port, start, "zcz_start", fields)
                if self._wanted.sender:
                    self._tag(port, start, "zcz_index", pmt.from_long(found.index))
            if self._wanted.stock:
                self._mark_for_stock_blocks(found, start, fields)

    def _source_of(self, place: int) -> _pmt.Pmt:
        preamble = self._preambles[place]
        source = Source(self.detector.samp_rate, preamble.burst_len, design_number(preamble))
        return source.symbol(self.alias())

    def _level(self, found: Detection) -> float:
        return sum(abs(_stock_tags.gain_at(found, port)) ** 2 for port in range(self.outputs))

    def _mark_for_stock_blocks(self, found: Detection, start: int, fields: _pmt.Pmt) -> None:
        length, rate = self._preambles[found.preamble].burst_len, self.detector.samp_rate
        payload = round(found.start) + length
        # The stock Costas loop stops reading tags if it meets two on a sample; the strongest wins.
        is_first = payload not in self._payloads
        self._payloads.add(payload)
        for port in range(self.outputs):
            gain = _stock_tags.gain_at(found, port)
            self._tag(port, start, "corr_start", pmt.from_double(_stock_tags.peak(gain, length)))
            if is_first:
                self._tag(port, payload, "zcz_payload", fields)
                for key, value in _stock_tags.estimates(found, gain, length, rate).items():
                    self._tag(port, payload, key, pmt.from_double(value))

    def _tag(self, port: int, offset: int, key: str, value: _pmt.Pmt) -> None:
        self.add_item_tag(port, offset, _pmt.interned(key), value, self._source)
