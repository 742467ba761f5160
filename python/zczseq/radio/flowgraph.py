# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a transmitter, a receiver or both as one flowgraph."""

import contextlib
from collections.abc import Iterator
from typing import Any, Protocol

from gnuradio import gr


class Chain(Protocol):
    def connect(self, top: Any) -> None: ...


@contextlib.contextmanager
def running(*chains: Chain) -> Iterator[None]:
    """Run the chains for the length of a `with` block."""
    top = gr.top_block("zczseq")
    for chain in chains:
        chain.connect(top)
    top.start()
    try:
        yield
    finally:
        top.stop()
        top.wait()
