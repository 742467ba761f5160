# SPDX-License-Identifier: GPL-3.0-or-later
"""Detections in a Qt window."""

import time
from typing import Any

from ... import _checks
from ..base import _pmt
from ..base._base import Block
from ..base._fields import Fields
from ._senders import Senders


class detection_display(Block):
    """Shows the detections on port `detections`, or those of PDUs, for each sender.

    A table holds each sender's latest one. Plots show its delay profile, and SNR and carrier offset
    over the last `span` seconds. Drawing takes the same time however many detections come.
    """

    def __init__(self, *, span: float = 20.0) -> None:
        self._senders = Senders(_checks.positive("span", span, "20"))
        self._widget: Any = None
        super().__init__("detection_display")
        self._receive("detections", detection_display._on_detection)

    @property
    def count(self) -> int:
        """The detections so far."""
        return sum(sender.detections for sender in self._senders.all())

    def widget(self) -> Any:
        """Return the `QWidget`. Call this in Qt's thread, once there is a `QApplication`."""
        if self._widget is None:
            from ._display_widget import DisplayWidget  # only this block needs Qt

            self._widget = DisplayWidget(self._senders)
        return self._widget

    def _on_detection(self, message: _pmt.Pmt) -> None:
        self._senders.add(Fields(message), time.monotonic())
