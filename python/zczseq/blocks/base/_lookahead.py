# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that must see ahead in a stream, and still let its last sample through.

GNU Radio tells a Python block nothing of the end of its input. So a stock copy block, the feeder,
stands before each input: it can be asked whether it is done, and samples that cannot leave yet
simply stay unconsumed in its large buffer, where their tags stay with them.
"""

import math
import sys
import time

import numpy as np
import pmt
from gnuradio import blocks, gr

from ._base import Block, Buffers, restore_min_output_buffers
from ._batching import BATCH, Batching
from ._following import Following
from ._lifetime import Kept

# A stream has paused after so many seconds with no sample: after a packet's end, and elsewhere.
_PAUSE_AFTER_PACKET_S, _PAUSE_S = 0.03, 0.3


class Examiner:
    """What a `Lookahead` does with the samples. Offsets count from the start of the run."""

    def start(self) -> None:
        """Forget the last run."""

    def examine(self, block: "Lookahead", fresh: Buffers, first: int) -> int:
        """Take the samples from offset `first` on. Return the offset up to which all may leave."""
        raise NotImplementedError

    def is_after_packet(self) -> bool:
        """Whether the samples so far end with a packet, so that no more need come."""
        return False

    def pause(self, block: "Lookahead") -> int:
        """Take note that no more samples are coming for now. Return as `examine` does."""
        return 0

    def finish(self, block: "Lookahead") -> None:
        """Take note that every sample has been examined."""

    def stop(self, block: "Lookahead") -> None:
        """Take note that the run is over, whether or not the stream has ended."""

    def write(self, inputs: Buffers, outputs: Buffers) -> None:
        """Fill `outputs`. `inputs` begin at the same offset, and go on as far as is known."""
        for samples, out in zip(inputs, outputs, strict=False):
            out[:] = samples[: len(out)]


class Lookahead(Block):
    """Shows each sample to the `examiner` once, and releases it when that allows."""

    def __init__(
        self, name: str, inputs: int, outputs: int, examiner: Examiner, lookahead: int
    ) -> None:
        super().__init__(name, [np.complex64] * inputs, [np.complex64] * outputs)
        self.feeders = [blocks.copy(gr.sizeof_gr_complex) for _ in range(inputs)]
        self.outputs, self._examiner, self._held = outputs, examiner, lookahead
        self._max_held = lookahead + BATCH
        if inputs == outputs:  # or each output would get every antenna's rx_time
            self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        # GNU Radio fills half a buffer at a time, so a batch needs room for two.
        for feeder in self.feeders:
            feeder.set_min_output_buffer(0, lookahead + 3 * BATCH)
        for port in range(outputs):
            self.set_min_output_buffer(port, 2 * BATCH)
        for block in (self, *self.feeders):
            block.set_max_noutput_items(2 * BATCH)  # whatever limit the flowgraph has
        self._reserve_input(lookahead)
        # Wake up after so many ms without input, in order to notice a pause.
        self.set_blkd_input_timer_value(round(2e3 * _PAUSE_AFTER_PACKET_S))

    def look_ahead(self, samples: int) -> None:
        """Hold back so many samples from now on, if the buffers have room for that."""
        if samples > self._max_held:
            raise ValueError(
                f"preamble is too long to change to: the block would have to hold {samples:,} "
                f"samples, and has room for {self._max_held:,}; begin with the longest preamble"
            )
        self._held = samples

    def _start(self) -> None:
        # The offsets up to which samples have been examined, and may be passed on.
        self._examined = self._released = 0
        self._batching = Batching()
        self._pause_at = math.inf  # the stream has paused if no sample comes by this time
        self._reserve_input(0)
        self._examiner.start()

    def _stop(self) -> None:
        self._reserve_input(self._held)
        for feeder in self.feeders:
            restore_min_output_buffers(feeder, 1)
        restore_min_output_buffers(self, self.outputs)
        self._examiner.stop(self)

    def _reserve_input(self, samples: int) -> None:
        """Have the buffers before the feeders hold well over `samples`.

        Else a branch that goes around this block and joins its output would stall the flowgraph.
        GNU Radio sizes a buffer at twice its reader's output multiple, just before blocks start.
        """
        for feeder in self.feeders:
            feeder.set_output_multiple(samples + 1)

    def _needed(self, noutput_items: int) -> int:
        read: int = self.nitems_read(0)
        if time.monotonic() >= self._pause_at:
            return 0
        if self._released > read or self._ends_at(self._examined):
            return 1
        return self._examined - read + 1

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        read: int = self.nitems_read(0)
        if self._released == read and self._batching.wait(self._unexamined):
            return 0  # to be called again, with what has come since
        known = min(len(samples) for samples in inputs)
        if read + known > self._examined:
            fresh = [samples[self._examined - read : known] for samples in inputs]
            free = self._examiner.examine(self, fresh, self._examined)
            self._examined = read + known
            # With no input left we would not be called again, and so would miss the end.
            self._released = max(self._released, min(free, self._examined - 1))
            self._pause_at = time.monotonic() + (
                _PAUSE_AFTER_PACKET_S if self._examiner.is_after_packet() else _PAUSE_S
            )
        elif time.monotonic() >= self._pause_at:
            self._released, self._pause_at = (
                max(self._released, self._examiner.pause(self)),
                math.inf,
            )
        if self._released < self._examined and self._ends_at(self._examined):
            self._examiner.finish(self)
            self._released, self._pause_at = self._examined, math.inf
        count = min([self._released - read, *(len(out) for out in outputs)])
        if count:
            self._examiner.write(inputs, [out[:count] for out in outputs])
            self.consume_each(count)
        return count

    def _unexamined(self) -> int:
        return min(int(feeder.nitems_written(0)) for feeder in self.feeders) - self._examined

    def _ends_at(self, offset: int) -> bool:
        # Ask done() first: only then is the count final.
        return any(f.detail().done() and f.nitems_written(0) == offset for f in self.feeders)


class LookaheadBlock(Following, Kept, gr.hier_block2):
    """What a flowgraph sees of a `Lookahead` and its feeders: one block, with the same ports."""

    def __init__(self, inner: Lookahead, *message_outputs: str) -> None:
        counts = len(inner.feeders), inner.outputs
        signatures = (gr.io_signature(n, n, gr.sizeof_gr_complex) for n in counts)
        gr.hier_block2.__init__(self, inner.name(), *signatures)
        self._native, self._inner, self._message_outputs = self._impl, inner, message_outputs
        for port, feeder in enumerate(inner.feeders):
            self.connect((self, port), feeder, (inner, port))
        for port in range(inner.outputs):
            self.connect((inner, port), (self, port))
        for name in message_outputs:
            inner.message_port_register_out(pmt.intern(name))
            self.message_port_register_hier_out(name)
            self.msg_connect(inner, name, self, name)

    @property
    def error(self) -> BaseException | None:
        """The exception that ended the block, if one did."""
        return self._inner.error

    def __del__(self) -> None:
        # A message connection makes the C++ block own itself, so it would never be freed.
        if "_inner" not in vars(self) or sys.is_finalizing():
            return
        for name in self._message_outputs:
            self.msg_disconnect(self._inner, name, self, name)
        self.disconnect_all()
