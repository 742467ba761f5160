# SPDX-License-Identifier: GPL-3.0-or-later
"""The tags that the `detector` block writes on the samples that pass through it."""

from typing import Any

import pmt

from ...detection import Detection
from ...detection.feed import Feed
from ..base import _pmt
from ..base._lookahead import Lookahead
from . import _stock_tags
from ._detecting import Outlet, Report
from ._tagged import Source, design_number


class Tagging(Outlet):
    """Holds the samples back until their bursts are known. The options are the block's."""

    passes_samples = True

    def __init__(self, *, start_tag: bool, index_tag: bool, stock_tags: bool) -> None:
        self._start_tag, self._index_tag, self._stock_tags = start_tag, index_tag, stock_tags

    def held(self, detector: Any) -> int:
        return int(detector.latency)

    def start(self) -> None:
        self._payloads: set[int] = set()  # offsets that have stock tags and have not left yet
        self._settled = 0

    def write(self, block: Lookahead, feed: Feed, reports: list[Report]) -> None:
        settled, self._settled = self._settled, feed.settled
        if not reports:
            return
        written = block.nitems_written(0)
        self._payloads = {offset for offset in self._payloads if offset >= written}
        if self._stock_tags:
            reports = sorted(reports, key=lambda report: -_level(report[0], block.outputs))
        sources = {
            place: _source_of(block, feed, place)
            for place in {found.preamble for found, _ in reports}
        }
        for found, fields in reports:
            self._source = sources[found.preamble]
            # A burst whose head was lost is tagged on the first sample that it has.
            start = max(round(found.start), settled if found.truncated else written)
            for port in range(block.outputs):
                if self._start_tag:
                    self._tag(block, port, start, "zcz_start", fields)
                if self._index_tag:
                    self._tag(block, port, start, "zcz_index", pmt.from_long(found.index))
            if self._stock_tags:
                self._mark_for_stock_blocks(block, feed, found, start, fields)

    def _mark_for_stock_blocks(
        self, block: Lookahead, feed: Feed, found: Detection, start: int, fields: _pmt.Pmt
    ) -> None:
        length, rate = feed.preambles[found.preamble].burst_len, feed.detector.samp_rate
        payload = round(found.start) + length
        # The stock Costas loop stops reading tags if it meets two on a sample; the strongest wins.
        is_first = payload not in self._payloads
        self._payloads.add(payload)
        for port in range(block.outputs):
            gain = _stock_tags.gain_at(found, port)
            self._tag(
                block, port, start, "corr_start", pmt.from_double(_stock_tags.peak(gain, length))
            )
            if is_first:
                self._tag(block, port, payload, "zcz_payload", fields)
                for key, value in _stock_tags.estimates(found, gain, length, rate).items():
                    self._tag(block, port, payload, key, pmt.from_double(value))

    def _tag(self, block: Lookahead, port: int, offset: int, key: str, value: _pmt.Pmt) -> None:
        block.add_item_tag(port, offset, _pmt.interned(key), value, self._source)


def _source_of(block: Lookahead, feed: Feed, place: int) -> _pmt.Pmt:
    preamble = feed.preambles[place]
    source = Source(feed.detector.samp_rate, preamble.burst_len, design_number(preamble))
    return source.symbol(block.alias())


def _level(found: Detection, antennas: int) -> float:
    return sum(abs(_stock_tags.gain_at(found, port)) ** 2 for port in range(antennas))
