# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeping a Python block alive for as long as a flowgraph uses it.

A flowgraph owns the C++ half of a Python block, and that half points back to the Python half
without owning it: drop the Python half and the process crashes. So a block that is being connected
hands itself to the Python object that connects it. Where that one may die before the flowgraph
does, or is not known, the block is never freed. GNU Radio does not tell when a block has lost its
last connection, so a disconnected block lives as long as its owner too.
"""

import inspect
import weakref
from typing import Any

from gnuradio import gr

# `connect` calls `to_basic_block` through at most so many frames of its own.
_CONNECT_FRAMES = 3

_kept_for_ever: set["Kept"] = set()
_without_an_owner: set["Kept"] = set()


class Kept:
    """Outlives the caller's last reference while it is part of a flowgraph."""

    _native: Any  # the C++ half
    _owner: "weakref.ref[Any] | None" = None  # the last object that connected it

    def to_basic_block(self) -> Any:
        """Return what GNU Radio connects."""
        owner = _connecting()
        if owner is None:
            if self._owner is None or self._owner() is None:
                _without_an_owner.add(self)
        elif owner is not self:
            self._owner = weakref.ref(owner)
            _without_an_owner.discard(self)
            if isinstance(owner, gr.top_block | Kept):
                vars(owner).setdefault("_zczseq_blocks", set()).add(self)
            else:
                _kept_for_ever.add(self)
        return self._native.to_basic_block()


def _connecting() -> Any:
    """Return the flowgraph or hierarchical block whose `connect` is calling, if any."""
    frame = inspect.currentframe()
    for _ in range(_CONNECT_FRAMES + 1):
        frame = frame and frame.f_back
        is_connect = frame and frame.f_globals.get("__name__") == gr.hier_block2.__module__
        if frame and is_connect and isinstance(frame.f_locals.get("self"), gr.hier_block2):
            return frame.f_locals["self"]
    return None
