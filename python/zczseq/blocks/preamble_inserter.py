"""A preamble in front of each packet."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .. import _checks
from ..waveform import Preamble
from . import _pmt
from ._base import Block, Buffers

# These tell a radio where a burst begins, so they belong on its new first sample.
_BURST_START_KEYS = ("tx_time", "tx_sob", "tx_freq", "tx_command")


class preamble_inserter(Block):
    """Puts the burst of sequence `index` in front of each tagged packet.

    The set is scaled so that its largest sample is `peak`; the packet is not scaled. The length
    tag and a radio's `tx_time`, `tx_sob`, `tx_freq` and `tx_command` move to the new first sample,
    and other tags stay on their samples. Packets may be longer than the stream buffers.
    A message on port `index`, or `set_index`, chooses the sequence from the next packet on.
    """

    def __init__(
        self,
        preamble: Preamble,
        index: int = 0,
        *,
        peak: float = 0.7,
        length_tag: str = "packet_len",
    ) -> None:
        super().__init__("preamble_inserter", [np.complex64], [np.complex64])
        _checks.instance("preamble", preamble, Preamble, "preset('ds57')")
        bursts = np.array([preamble.waveform(n) for n in range(preamble.size)])
        self._bursts = bursts / np.float32(preamble.peak)
        self._length_key = _pmt.key("length_tag", length_tag)
        self.set_index(index)
        self.set_peak(peak)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._receive("index", preamble_inserter._on_index)

    def set_index(self, index: int) -> None:
        """Use this sequence from the next packet on."""
        self._index = _checks.integer("index", index, 0, len(self._bursts) - 1)

    def set_peak(self, peak: float) -> None:
        """Use this peak from the next packet on."""
        self._peak = _checks.positive("peak", peak, "0.7")

    def _on_index(self, message: _pmt.Pmt) -> None:
        self.set_index(_pmt.to_index(message))

    def _start(self) -> None:
        self._unsent: NDArray[np.complex64] = self._bursts[0][:0]  # the rest of a preamble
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
        tags = [tag for tag in self.get_tags_in_window(0, 0, 1) if self._moves(tag)]
        length = max((_pmt.to_length(t.value) for t in tags if self._is_length(t)), default=0)
        if length:
            self._unsent = self._bursts[self._index] * np.float32(self._peak)
            self._packet = range(read, read + length)
            total = pmt.from_long(len(self._unsent) + length)
            self.add_item_tag(0, written, self._length_key, total)
        else:
            self._warn_once(f"samples with no {self._length_key} tag pass without a preamble")
            later = self.get_tags_in_window(0, 1, available, self._length_key)
            self._packet = range(read, min((t.offset for t in later), default=read + available))
        for tag in tags:
            if not self._is_length(tag):
                self.add_item_tag(0, written, tag.key, tag.value, tag.srcid)

    def _is_length(self, tag: Any) -> bool:
        return bool(pmt.eq(tag.key, self._length_key))

    def _moves(self, tag: Any) -> bool:
        return self._is_length(tag) or str(tag.key) in _BURST_START_KEYS
