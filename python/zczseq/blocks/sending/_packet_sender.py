# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks share that put a preamble before each tagged packet."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from ... import _checks
from ..._lists import Preambles, listed, numbered
from ...waveform import Preamble
from ..base import _pmt
from ..base._base import Block
from ..base._following import Following

_INDEX = pmt.intern("index")


class Choice(NamedTuple):
    """A sequence to send."""

    preamble: Preamble
    sequence: int
    list_peak: float  # the largest `Preamble.peak` of the list that it is in


class PacketSender(Following, Block):
    """Holds the preamble, index and peak for the next packet."""

    def __init__(
        self, name: str, preamble: Preambles, index: int, peak: float, length_tag: str
    ) -> None:
        super().__init__(name, [np.complex64], [np.complex64])
        self._length_key, self._index = _pmt.key("length_tag", length_tag), 0
        self.set_preamble(preamble)
        self.set_index(index)
        self.set_peak(peak)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._receive("index", PacketSender._on_index)

    def set_preamble(self, preamble: Preambles) -> None:
        """Use this preamble, or this list of them, from the next packet on."""
        preambles = listed(preamble)
        peak = max(each.peak for each in preambles)
        choices = [Choice(each, index, peak) for each, index in numbered(preambles)]
        _checks.integer("index", self._index, 0, len(choices) - 1)
        self._choices = choices

    def set_index(self, index: int) -> None:
        """Use this sequence from the next packet on."""
        self._index = _checks.integer("index", index, 0, len(self._choices) - 1)

    def set_peak(self, peak: float) -> None:
        """Use this peak from the next packet on."""
        self._peak = _checks.positive("peak", peak, "0.7")

    def _on_index(self, message: _pmt.Pmt) -> None:
        self.set_index(_pmt.to_index(message))

    def _choose(self, tags: Iterable[Any]) -> Choice:
        """Return the sequence for the packet whose first item has these tags."""
        index, choices = self._index, self._choices
        for tag in tags:
            if pmt.eq(tag.key, _INDEX):
                try:
                    asked = _pmt.to_index(tag.value)
                    return choices[_checks.integer("index", asked, 0, len(choices) - 1)]
                except ValueError as error:
                    self._warn_once(f"ignoring a packet's tag: {error}", "index")
        return choices[index]

    def _length_of(self, tags: Iterable[Any]) -> int:
        return max((_pmt.to_length(t.value) for t in tags if self._is_length(t)), default=0)

    def _is_length(self, tag: Any) -> bool:
        return bool(pmt.eq(tag.key, self._length_key))

    def _untagged(self, available: int) -> int:
        """Return how many of the next items lie before any packet."""
        later = self.get_tags_in_window(0, 1, available, self._length_key)
        return int(min((tag.offset - self.nitems_read(0) for tag in later), default=available))
