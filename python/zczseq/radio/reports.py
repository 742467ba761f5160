# SPDX-License-Identifier: GPL-3.0-or-later
"""Following a sending radio's reports of late bursts and underflows, and its blocks' errors."""

import weakref
from collections.abc import Sequence
from typing import Any

from ..blocks import transmit_monitor
from .port import Port


def watch_reports(top: Any, port: Port, monitor: transmit_monitor, owner: object) -> None:
    """Have the monitor told of the port's troubles for as long as its owner lives."""
    port.connect_reports(top, monitor)
    weakref.finalize(owner, port.disconnect_reports, monitor)


def check_sending(port: Port, monitor: transmit_monitor, sources: Sequence[Any]) -> None:
    """Bring the monitor up to date, and raise an OSError if a block has failed."""
    port.poll_reports(monitor)
    for block in *sources, port.block:
        if (error := getattr(block, "error", None)) is not None:
            raise OSError(f"sending failed: {error}")
