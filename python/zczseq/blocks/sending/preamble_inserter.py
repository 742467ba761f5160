# SPDX-License-Identifier: GPL-3.0-or-later
"""A preamble in front of each packet."""

import functools
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..._lists import Preambles
from ..base._base import Buffers
from ._packet_sender import Choice, PacketSender

# These tell a radio where a burst begins, so they belong on its new first sample.
_BURST_START_KEYS = ("tx_time", "tx_sob", "tx_freq", "tx_command")


class preamble_inserter(PacketSender):
    """Puts the burst of sequence `index` in front of each tagged packet.

    The set is scaled so that its largest sample is `peak`; the packet is not scaled. The length
    tag and a radio's `tx_time`, `tx_sob`, `tx_freq` and `tx_command` move to the new first sample,
    and other tags stay on their samples. Packets may be longer than the stream buffers.
    An `index` tag on a packet's first sample chooses its sequence. Without one, `set_index` or a
    message on port `index` does. With a list of preambles, it counts through the sequences of all.
    """

    def __init__(
        self,
        preamble: Preambles,
        index: int = 0,
        *,
        peak: float = 0.7,
        length_tag: str = "packet_len",
    ) -> None:
        super().__init__("preamble_inserter", preamble, index, peak, length_tag)

    def _start(self) -> None:
        self._unsent: NDArray[np.complex64] = np.empty(0, np.complex64)  # the rest of a preamble
        self._packet = range(0)  # input offsets

    def _needed(self, noutput_items: int) -> int:
        return 1

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        samples, out = inputs[0], outputs[0]
        while len(samples) and len(out):
            read = self.nitems_read(0)
            written = self.nitems_written(0) + len(outputs[0]) - len(out)
            if read not in self._packet:
                self._begin_packet(read, written, len(samples))
            if len(self._unsent):
                count = min(len(self._unsent), len(out))
                out[:count], self._unsent = self._unsent[:count], self._unsent[count:]
            else:
                count = min(self._packet.stop - read, len(samples), len(out))
                out[:count], samples = samples[:count], samples[count:]
                for tag in self.get_tags_in_window(0, 0, count):
                    if tag.offset != self._packet.start or not self._moves(tag):
                        offset = tag.offset - read + written
                        self.add_item_tag(0, offset, tag.key, tag.value, tag.srcid)
                self.consume(0, count)
            out = out[count:]
        return len(outputs[0]) - len(out)

    def _begin_packet(self, read: int, written: int, available: int) -> None:
        tags = self.get_tags_in_window(0, 0, 1)
        if length := self._length_of(tags):
            self._unsent = _burst(self._choose(tags)) * np.float32(self._peak)
            self._packet = range(read, read + length)
            total = pmt.from_long(len(self._unsent) + length)
            self.add_item_tag(0, written, self._length_key, total)
        else:
            self._warn_once(f"samples with no {self._length_key} tag pass without a preamble")
            self._packet = range(read, read + self._untagged(available))
        for tag in tags:
            if str(tag.key) in _BURST_START_KEYS:
                self.add_item_tag(0, written, tag.key, tag.value, tag.srcid)

    def _moves(self, tag: Any) -> bool:
        return self._is_length(tag) or str(tag.key) in _BURST_START_KEYS


@functools.lru_cache(maxsize=64)
def _burst(choice: Choice) -> NDArray[np.complex64]:
    return choice.preamble.waveform(choice.sequence) / np.float32(choice.list_peak)
