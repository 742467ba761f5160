# SPDX-License-Identifier: GPL-3.0-or-later
"""Sending a node's answers, each at its own time."""

import queue
from fractions import Fraction
from typing import Any

import numpy as np

from ..blocks import transmit_monitor
from ..blocks.base._base import WORK_DONE, Block, Buffers
from ..network import Answer, Node
from .port import Port
from .reports import check_sending

# An answer that is due within this share of the lead would reach the radio too late.
_TOO_SOON = Fraction(1, 8)


class Answering:
    """Hands a node's answers to the radio up to `lead` seconds early. Use it in a `with` block.

    Attributes:
        sent: the answers so far.
    """

    def __init__(self, port: Port, node: Node, lead: float) -> None:
        self.sent, self._port, self._node, self._lead = 0, port, node, Fraction(lead)
        self._source, self._monitor = _AnswerSource(), transmit_monitor(log=False)

    def connect(self, top: Any) -> None:
        for place in range(len(self._port.channels)):
            top.connect(self._source, (self._port.block, place))
        self._port.connect_reports(top, self._monitor)

    def send(self) -> None:
        """Send those that are due. Call this several times within the lead."""
        check_sending(self._port, self._monitor, [self._source])
        now = self._port.now()
        for answer in self._node.answers(now + _TOO_SOON * self._lead, now + self._lead):
            self._source.answers.put(answer)
            self.sent += 1

    @property
    def late(self) -> int:
        """The radio's reports that an answer, or a packet of one, came too late."""
        return self._monitor.late()

    def __enter__(self) -> "Answering":
        return self

    def __exit__(self, *_: object) -> None:
        self._source.answers.put(None)


class _AnswerSource(Block):
    """Gives each of `answers` the tags of a timed burst, and ends at None."""

    def __init__(self) -> None:
        super().__init__("answers", outputs=[np.complex64])
        self.answers: queue.SimpleQueue[Answer | None] = queue.SimpleQueue()
        self._left = np.empty(0, np.complex64)

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        if not len(self._left):
            # Block here, since the scheduler waits 0.25 s after a source has returned nothing.
            if (answer := self.answers.get()) is None:
                return WORK_DONE
            self._left = answer.samples
            self._tag_burst(self.nitems_written(0), len(self._left), answer.time)
        count = min(len(outputs[0]), len(self._left))
        outputs[0][:count], self._left = self._left[:count], self._left[count:]
        return count
