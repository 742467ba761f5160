# SPDX-License-Identifier: GPL-3.0-or-later
"""What every block here builds on."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import pmt
from gnuradio import gr
from numpy.typing import DTypeLike, NDArray

from ..._times import split_time
from . import _pmt
from ._lifetime import Kept

Buffers = Sequence[NDArray[Any]]

WORK_DONE = -1
_NO_LIMIT = -1

# A flowgraph that nothing refers to any longer may still be running.
_running: set["Block"] = set()


class Block(Kept, gr.basic_block):
    """A general block that needs no reference from its caller, and cannot hang `run()`.

    GNU Radio lets an exception kill the block's thread, and then waits for that thread for ever.
    So a subclass overrides the underscored methods, and leaves GNU Radio's own to this class:
    an exception in them is logged, kept in `error`, and ends the block like the end of a stream.
    """

    def __init__(
        self, name: str, inputs: Sequence[DTypeLike] = (), outputs: Sequence[DTypeLike] = ()
    ) -> None:
        gr.basic_block.__init__(self, name, list(inputs), list(outputs))
        self.error: BaseException | None = None
        self._warned: set[str] = set()
        self._native = self.gateway

    def _start(self) -> None:
        """Forget the last run: a restart and an unlock both set the item counters back to 0."""

    def _needed(self, noutput_items: int) -> int:
        """Return the items that each input must hold before `_work` is worth calling."""
        return noutput_items

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        """Consume input, and return the number of items written, or `WORK_DONE`."""
        raise NotImplementedError

    def _stop(self) -> None:
        """Tidy up, after an error too. No samples can be written, and messages may not arrive."""

    def _receive(self, port: str, handler: Callable[[Any, Any], None]) -> None:
        """Add a message input. `handler` is an unbound method; it raises to drop a message."""
        name = f"_receive_{port}"
        self.message_port_register_in(pmt.intern(port))
        # GNU Radio finds a handler by its name. One on the instance would be a reference cycle.
        setattr(type(self), name, _dropping_errors(handler, port))
        self.gateway.set_msg_handler_pybind(pmt.intern(port), name)

    def _queued(self, port: str) -> Iterator[_pmt.Pmt]:
        """Take the messages that a stopped flowgraph has left in an input's queue."""
        while not self.gateway.empty_p(pmt.intern(port)):
            yield self.gateway.delete_head_nowait(pmt.intern(port))

    def _tag_burst(self, offset: int, length: int, time: Fraction | None) -> None:
        """Write the tags of a USRP sink's burst: `packet_len`, and `tx_time` if it has a time."""
        self.add_item_tag(0, offset, pmt.intern("packet_len"), pmt.from_long(length))
        if time is not None:
            self.add_item_tag(0, offset, pmt.intern("tx_time"), _pmt.from_time(*split_time(time)))

    def _warn_once(self, text: str, kind: str | None = None) -> None:
        """Log a fault that is likely to recur with every packet. Give `kind` if its text varies."""
        if (kind or text) not in self._warned:
            self._warned.add(kind or text)
            gr.logger(self.alias()).warn(text)

    def start(self) -> bool:
        _running.add(self)
        self.error = None
        self._guarded(self._start)
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        if self.error is None:
            try:
                return [self._needed(noutput_items)] * ninputs
            except Exception as error:
                self._fail(error)
        return [0] * ninputs

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        if self.error is None:
            try:
                return self._work(inputs, outputs)
            except BaseException as error:  # a user's callback may even call sys.exit
                self._fail(error)
        return WORK_DONE

    def stop(self) -> bool:
        self._guarded(self._stop)
        _running.discard(self)
        return True

    def _guarded(self, step: Callable[[], None]) -> None:
        try:
            step()
        except BaseException as error:
            self._fail(error)

    def _fail(self, error: BaseException) -> None:
        # A ValueError is the user's mistake and explains itself; anything else needs its trace.
        cause = error if isinstance(error, ValueError) else f"{error!r}\n{traceback.format_exc()}"
        gr.logger(self.alias()).error(f"stopped: {cause}")
        if self.error is None:
            self.error = error.with_traceback(None)  # its frames point into the stream buffers


def restore_min_output_buffers(block: Any, outputs: int) -> None:
    """Make `set_min_output_buffer` hold for the next run too. Call this when a run stops.

    GNU Radio notes each buffer's size as a maximum, and with a maximum it ignores the minimum.
    """
    for port in range(outputs):
        block.set_max_output_buffer(port, _NO_LIMIT)


def _dropping_errors(handler: Callable[[Any, Any], None], port: str) -> Callable[[Any, Any], None]:
    def receive(block: Block, message: Any) -> None:
        try:
            handler(block, message)
        except Exception as error:
            gr.logger(block.alias()).warn(f"dropped a message on port {port}: {error}")

    return receive
