# SPDX-License-Identifier: GPL-3.0-or-later
"""A source of one sequence of a set, period after period."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ... import _checks
from ..._lists import Preambles, listed
from ...sets import SequenceSet
from ...tone_set import ToneSet
from ...waveform import Preamble
from ..base import _pmt
from ..base._base import WORK_DONE, Block, Buffers
from ..base._following import Following

_Set = SequenceSet | ToneSet | Preamble

_LENGTH = pmt.intern("packet_len")


class sequence_source(Following, Block):
    """Sends c_n(u) of (12), or with `domain="time"` s_n(k) of (11), for n = `index`.

    It ends after `count` periods, or never if that is 0. Each period has a `packet_len` tag.
    A message on port `index`, or `set_index`, chooses the sequence from the next period on.

    `sequence_set` may also be a preamble, or a list, through whose sequences `index` counts.
    """

    def __init__(
        self,
        sequence_set: _Set | Sequence[_Set],
        index: int = 0,
        domain: str = "modulation",
        count: int = 0,
    ) -> None:
        super().__init__("sequence_source", outputs=[np.complex64])
        if domain not in ("modulation", "time"):
            raise ValueError(f"domain must be 'modulation' or 'time'; got {domain!r}")
        self._domain, self._count = domain, _checks.integer("count", count, low=0)
        self._table = self._table_of(sequence_set)
        self.set_index(index)
        self._receive("index", sequence_source._on_index)

    def set_preamble(self, preamble: Preambles) -> None:
        """Send from this preamble's set, from the next period on."""
        table = self._table_of(listed(preamble))
        _checks.integer("index", self._index, 0, len(table) - 1)
        self._table = table

    def set_index(self, index: int) -> None:
        """Send this sequence from the next period on."""
        self._index = _checks.integer("index", index, 0, len(self._table) - 1)

    def _on_index(self, message: _pmt.Pmt) -> None:
        self.set_index(_pmt.to_index(message))

    def _table_of(self, given: _Set | Sequence[_Set]) -> list[NDArray[np.complex64]]:
        table: list[NDArray[np.complex64]] = []
        for item in given if isinstance(given, list | tuple) and given else [given]:
            each: Any = item.sequence_set if isinstance(item, Preamble) else item
            if not isinstance(each, ToneSet):
                _checks.instance("sequence_set", each, SequenceSet, "preamble.sequence_set")
            rows = each.sequences if self._domain == "time" else each.modulation
            table.extend(rows.astype(np.complex64))
        return table

    def _start(self) -> None:
        self._unsent = self._table[0][:0]  # the rest of the current period
        self._begun = 0  # periods

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        out, sequence = outputs[0], self._table[self._index]
        periods = max(0, -((len(self._unsent) - len(out)) // len(sequence)))
        periods = min(periods, self._count - self._begun) if self._count else periods
        first, length = self.nitems_written(0) + len(self._unsent), pmt.from_long(len(sequence))
        for period in range(periods):
            self.add_item_tag(0, first + period * len(sequence), _LENGTH, length)
        self._begun += periods
        ready = (
            np.concatenate([self._unsent, np.tile(sequence, periods)]) if periods else self._unsent
        )
        count = min(len(ready), len(out))
        out[:count], self._unsent = ready[:count], ready[count:]
        return count or WORK_DONE
