# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending end of a packet link."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..._lists import Preambles, listed
from ...link import modulation
from ...link.layout import Layout, checked_preamble
from ..base._base import Buffers, restore_min_output_buffers
from ..base._batching import BATCH
from ._packet_sender import PacketSender

# Clipping that leaves an error above this share of the power is worth a warning.
_NOTABLE_CLIPPING = 1e-3


class interlaced_modulator(PacketSender):
    """Sends each tagged packet of values as a preamble, and then OFDM symbols on its tones.

    The values should have a mean power of 1; no sample exceeds `peak`. An `index` tag on a packet's
    first value chooses its sequence. Without one, `set_index` or a message on port `index` does.
    The first value's tags move to the first sample, `tx_eob` to the last, and any other to the
    symbol that carries its value. Packets may be longer than the stream buffers.

    With a list of preambles, the index counts through the sequences of all, and a packet takes the
    tones of its own preamble.
    """

    def __init__(
        self,
        preamble: Preambles,
        index: int = 0,
        *,
        peak: float = 0.7,
        length_tag: str = "packet_len",
    ) -> None:
        super().__init__("interlaced_modulator", preamble, index, peak, length_tag)
        # A radio underflows if a packet reaches it in small pieces.
        self.set_min_output_buffer(0, 2 * BATCH)

    def set_preamble(self, preamble: Preambles) -> None:
        """Use this preamble, or this list of them, from the next packet on."""
        super().set_preamble([checked_preamble(each) for each in listed(preamble)])

    def _start(self) -> None:
        self._unsent: NDArray[np.complex64] = np.empty(0, np.complex64)
        self._layout: Layout | None = None  # of the packet that is arriving, unless it is dropped
        self._values: list[NDArray[np.complex64]] = []
        self._tags: list[Any] = []
        self._packet = range(0)  # input offsets

    def _stop(self) -> None:
        restore_min_output_buffers(self, 1)

    def _needed(self, noutput_items: int) -> int:
        return 0 if len(self._unsent) else 1

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        values, out = inputs[0], outputs[0]
        while len(values) and not len(self._unsent):
            values = values[self._gather(values) :]
        count = min(len(self._unsent), len(out))
        out[:count], self._unsent = self._unsent[:count], self._unsent[count:]
        return count

    def _gather(self, values: NDArray[np.complex64]) -> int:
        """Consume values up to the end of their packet, and return how many."""
        read = self.nitems_read(0)
        if read not in self._packet:
            self._begin_packet(read, len(values))
        count: int = min(self._packet.stop - read, len(values))
        if self._layout is not None:
            self._values.append(values[:count].copy())
            self._tags += self.get_tags_in_window(0, 0, count)
            if read + count == self._packet.stop:
                self._modulate(self._layout)
        self.consume(0, count)
        return count

    def _begin_packet(self, read: int, available: int) -> None:
        length = self._length_of(tags := self.get_tags_in_window(0, 0, 1))
        self._packet = range(read, read + (length or self._untagged(available)))
        self._layout, self._values, self._tags = None, [], []
        if not length:
            self._warn_once(f"values with no {self._length_key} tag are not sent")
            return
        preamble, self._sequence, _ = self._choose(tags)
        try:
            self._layout = Layout(preamble, length)
        except ValueError as error:
            self._warn_once(f"a packet is too long, and is not sent: {error}", "too long")

    def _modulate(self, layout: Layout) -> None:
        values = np.concatenate(self._values)
        if not (is_finite := np.isfinite(values)).all():
            self._warn_once("values that are NaN or infinite are sent as zeros")
            values[~is_finite] = 0
        self._unsent, clipped = modulation.packet_samples(
            values, layout, self._sequence, self._peak
        )
        if clipped > _NOTABLE_CLIPPING:
            power = np.mean(np.abs(values.astype(complex)) ** 2)
            self._warn_once(
                f"a packet is clipped; its values have a mean power of {power:.3g}, and should "
                "have 1 throughout",
                "clipped",
            )
        written = self.nitems_written(0)
        self.add_item_tag(0, written, self._length_key, pmt.from_long(layout.length))
        for tag in self._tags:
            if not self._is_length(tag):
                offset = written + self._place_of(tag, layout)
                self.add_item_tag(0, offset, tag.key, tag.value, tag.srcid)

    def _place_of(self, tag: Any, layout: Layout) -> int:
        if str(tag.key) == "tx_eob":
            return layout.length - 1
        value: int = tag.offset - self._packet.start
        return value and layout.start_of_symbol_with(value)
