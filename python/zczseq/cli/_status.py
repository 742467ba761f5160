"""A line on standard error that shows how a run is going."""

import shutil
import sys
import time
from collections.abc import Callable

_EVERY = 1.0  # seconds


class StatusLine:
    """Shows `describe()` once a second. On a terminal, each line replaces the one before."""

    def __init__(self, describe: Callable[[], str]) -> None:
        self._describe = describe
        self._on_screen = False
        self._due = time.monotonic() + _EVERY

    def update(self) -> None:
        """Show the status, if it is time."""
        if time.monotonic() < self._due:
            return
        self.clear()
        self._on_screen = sys.stderr.isatty()
        if self._on_screen:  # a line that wraps could not be replaced
            sys.stderr.write(self._describe()[: shutil.get_terminal_size().columns - 1])
        else:
            sys.stderr.write(self._describe() + "\n")
        sys.stderr.flush()

    def clear(self) -> None:
        """Make way for other output, and stay away for a second."""
        if self._on_screen:
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()
        self._on_screen = False
        self._due = time.monotonic() + _EVERY

    def __enter__(self) -> "StatusLine":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()
