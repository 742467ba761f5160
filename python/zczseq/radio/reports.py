# SPDX-License-Identifier: GPL-3.0-or-later
"""A sending radio's reports of late bursts and underflows, and its blocks' errors."""

from collections.abc import Sequence
from typing import Any

from ..blocks import transmit_monitor
from .port import Port


def check_sending(port: Port, monitor: transmit_monitor, sources: Sequence[Any]) -> None:
    """Bring the monitor up to date, and raise an OSError if a block has failed."""
    port.poll_reports(monitor)
    for block in *sources, port.block:
        if (error := getattr(block, "error", None)) is not None:
            raise OSError(f"sending failed: {error}")
