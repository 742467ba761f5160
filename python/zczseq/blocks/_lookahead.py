"""Blocks that must see ahead in a stream, and still let its last sample through.

GNU Radio tells a Python block nothing of the end of its input. So a stock copy block, the feeder,
stands before each input: it can be asked whether it is done, and samples that cannot leave yet
simply stay unconsumed in its large buffer, where their tags stay with them.
"""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ._base import Block, Buffers, HierBlock

# A call into Python costs as much as searching tens of thousands of samples. Wait for this many,
_BATCH = 131_072
# but for no longer than this (seconds), and only while each look finds more.
_LONGEST_WAIT = 0.005
_LOOK_INTERVAL = 0.001
# Upstream may be stalled until we release samples, or merely be short of a core. So after each
# vain wait in a row, go without waiting for twice as long, up to this.
_LONGEST_HURRY = 0.03


class Lookahead(Block):
    """Shows each sample to `_examine` once, and releases it when that allows."""

    def __init__(self, name: str, inputs: int, outputs: int, lookahead: int) -> None:
        super().__init__(name, [np.complex64] * inputs, [np.complex64] * outputs)
        self._feeders = [blocks.copy(gr.sizeof_gr_complex) for _ in range(inputs)]
        self._outputs, self._held = outputs, lookahead
        for feeder in self._feeders:
            feeder.set_min_output_buffer(0, lookahead + 3 * _BATCH)
        for port in range(outputs):
            self.set_min_output_buffer(port, 2 * _BATCH)
        for block in (self, *self._feeders):
            block.set_max_noutput_items(2 * _BATCH)  # whatever limit the flowgraph has
        self._ask_for_room(lookahead)

    def _connect_inside(self, outer: HierBlock) -> None:
        """Become the inside of a block with as many ports."""
        for port, feeder in enumerate(self._feeders):
            outer.connect((outer, port), feeder, (self, port))
        for port in range(self._outputs):
            outer.connect((self, port), (outer, port))

    def _examine(self, fresh: Buffers, first: int) -> int:
        """Take the samples from offset `first` on. Return the offset up to which all may leave."""
        raise NotImplementedError

    def _finish(self) -> None:
        """Take note that every sample has been examined."""

    def _write(self, inputs: Buffers, outputs: Buffers) -> None:
        """Fill `outputs`. `inputs` begin at the same offset, and go on as far as is known."""
        for samples, out in zip(inputs, outputs, strict=False):
            out[:] = samples[: len(out)]

    def _start(self) -> None:
        self._examined = self._free = 0  # offsets
        self._waited, self._hurry, self._hurry_until = False, 0.0, 0.0
        self._ask_for_room(0)

    def _stop(self) -> None:
        self._ask_for_room(self._held)

    def _ask_for_room(self, samples: int) -> None:
        """Have the buffers before the feeders hold well over `samples`.

        Else a branch that goes around this block and joins its output would stall the flowgraph.
        GNU Radio sizes a buffer at twice its reader's output multiple, just before blocks start.
        """
        for feeder in self._feeders:
            feeder.set_output_multiple(samples + 1)

    def _needed(self, noutput_items: int) -> int:
        read: int = self.nitems_read(0)
        if self._free > read or self._ends_at(self._examined):
            return 1
        return self._examined - read + 1

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        read: int = self.nitems_read(0)
        known = min(len(samples) for samples in inputs)
        self._waited = self._free == read and not self._waited and self._wait_for_batch()
        if self._waited:
            return 0  # to be called again, with what has come since
        if read + known > self._examined:
            fresh = [samples[self._examined - read : known] for samples in inputs]
            free = self._examine(fresh, self._examined)
            self._examined = read + known
            # With no input left we would not be called again, and so would miss the end.
            self._free = max(self._free, min(free, self._examined - 1))
        if self._free < self._examined and self._ends_at(self._examined):
            self._finish()
            self._free = self._examined
        count = min([self._free - read, *(len(out) for out in outputs)])
        if count:
            self._write(inputs, [out[:count] for out in outputs])
            self.consume_each(count)
        return count

    def _ends_at(self, offset: int) -> bool:
        # Ask done() first: only then is the count final.
        return any(f.detail().done() and f.nitems_written(0) == offset for f in self._feeders)

    def _wait_for_batch(self) -> bool:
        """Let samples gather for a moment. Return whether any time was spent."""
        began, arrived = time.monotonic(), _written(self._feeders)
        if began < self._hurry_until or arrived >= self._examined + _BATCH:
            return False
        while arrived < self._examined + _BATCH and time.monotonic() < began + _LONGEST_WAIT:
            time.sleep(_LOOK_INTERVAL)
            before, arrived = arrived, _written(self._feeders)
            if arrived == before:
                self._hurry_until = time.monotonic() + self._hurry
                self._hurry = min(2 * self._hurry or _LOOK_INTERVAL, _LONGEST_HURRY)
                return True
        self._hurry = 0.0
        return True


def _written(feeders: Sequence[Any]) -> int:
    return min(int(feeder.nitems_written(0)) for feeder in feeders)
