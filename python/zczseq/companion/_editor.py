# SPDX-License-Identifier: GPL-3.0-or-later
"""Reaching the block that GRC's editor is working on.

GRC shows a failed assertion as its Python source, and tells a block nothing of the flowgraph's
file. So these functions find the editor's block among their callers.
"""

import inspect
from pathlib import Path
from typing import Any


def editors_block() -> Any:
    """Return that block, or None outside GRC."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        # A template knows its block as `instance`. The flowgraph sets up each `variable_block`.
        owner = frame.f_locals.get("variable_block") or frame.f_locals.get("self")
        for each in owner, getattr(owner, "__dict__", {}).get("instance"):
            if getattr(type(each), "is_block", False):
                return each
    return None


def flowgraph_file() -> str:
    """Return the file that GRC is working on; empty if it is not saved yet."""
    block = editors_block()
    path = block and block.parent_flowgraph.grc_file_path
    return str(Path(path).absolute()) if path else ""
