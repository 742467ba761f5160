# SPDX-License-Identifier: GPL-3.0-or-later
"""A line, or a few, on standard error that show how a run is going."""

import shutil
import sys
import time
from collections.abc import Callable

_EVERY = 1.0  # seconds


class StatusLine:
    """Shows `describe()` once a second. On a terminal, each text replaces the one before."""

    def __init__(self, describe: Callable[[], str]) -> None:
        self._describe = describe
        self._on_screen = 0  # lines
        self._due = time.monotonic() + _EVERY

    def update(self) -> None:
        """Show the status, if it is time."""
        if time.monotonic() < self._due:
            return
        self.clear()
        lines = self._describe().splitlines()
        if sys.stderr.isatty():  # a line that wraps could not be replaced
            width, self._on_screen = shutil.get_terminal_size().columns - 1, len(lines)
            sys.stderr.write("\n".join(line[:width] for line in lines))
        else:
            sys.stderr.write("\n".join(lines) + "\n")
        sys.stderr.flush()

    def clear(self) -> None:
        """Make way for other output, and stay away for a second."""
        if self._on_screen:
            sys.stderr.write("\r\x1b[K" + "\x1b[A\x1b[K" * (self._on_screen - 1))
            sys.stderr.flush()
        self._on_screen = 0
        self._due = time.monotonic() + _EVERY

    def __enter__(self) -> "StatusLine":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()
