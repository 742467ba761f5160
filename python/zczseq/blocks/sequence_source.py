"""A source of one sequence of a set, period after period."""

import numpy as np
import pmt

from .. import _checks
from ..sets import SequenceSet
from . import _pmt
from ._base import WORK_DONE, Block, Buffers

_LENGTH = pmt.intern("packet_len")


class sequence_source(Block):
    """Sends c_n(u) of (12), or with `domain="time"` s_n(k) of (11), for n = `index`.

    It ends after `count` periods, or never if that is 0. Each period has a `packet_len` tag.
    A message on port `index`, or `set_index`, chooses the sequence from the next period on.
    """

    def __init__(
        self, sequence_set: SequenceSet, index: int = 0, domain: str = "modulation", count: int = 0
    ) -> None:
        super().__init__("sequence_source", outputs=[np.complex64])
        _checks.instance("sequence_set", sequence_set, SequenceSet, "preamble.sequence_set")
        if domain not in ("modulation", "time"):
            raise ValueError(f"domain must be 'modulation' or 'time'; got {domain!r}")
        table = sequence_set.sequences if domain == "time" else sequence_set.modulation
        self._table = table.astype(np.complex64)
        self._count = _checks.integer("count", count, low=0)
        self.set_index(index)
        self._sequence = self._table[self._index]  # that of the period under way
        self._receive("index", sequence_source._on_index)

    def set_index(self, index: int) -> None:
        """Send this sequence from the next period on."""
        self._index = _checks.integer("index", index, 0, len(self._table) - 1)

    def _on_index(self, message: _pmt.Pmt) -> None:
        self.set_index(_pmt.to_index(message))

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        period = self._table.shape[1]
        first = self.nitems_written(0)
        out = outputs[0][: self._count * period - first] if self._count else outputs[0]
        begun = min(-first % period, len(out))
        if begun:
            out[:begun] = self._sequence[first % period :][:begun]
        if begun < len(out):
            self._sequence = self._table[self._index]
            out[begun:] = np.resize(self._sequence, len(out) - begun)
            length = pmt.from_long(period)
            for offset in range(first + begun, first + len(out), period):
                self.add_item_tag(0, offset, _LENGTH, length)
        return len(out) or WORK_DONE
