# SPDX-License-Identifier: GPL-3.0-or-later
"""Turning a radio's refusals and time-outs into errors of one clear line."""

import contextlib
import re
import time
from collections.abc import Callable, Iterator, Sequence

LOCK_TIMEOUT = 5.0  # seconds


def await_that(
    condition: Callable[[], object], complaint: str, timeout: float | None = None
) -> None:
    """Wait for `condition`, and raise an OSError with `complaint` if it does not come."""
    timeout = timeout or LOCK_TIMEOUT
    deadline = time.monotonic() + timeout
    while not condition():
        if time.monotonic() > deadline:
            raise OSError(f"{complaint} within {timeout:g} s")
        time.sleep(0.02)


def check_choice(name: str, value: str, options: Sequence[str]) -> None:
    """Refuse a value that the radio does not list."""
    if value not in options:
        rule = (
            f"must be one of {', '.join(options)}" if options else "cannot be chosen on this radio"
        )
        raise ValueError(f"{name} {rule}; got {value!r}")


@contextlib.contextmanager
def explained(complaint: str) -> Iterator[None]:
    """Turn any of a driver's errors, which all arrive as RuntimeError, into one clear line."""
    try:
        yield
    except RuntimeError as error:
        raise ValueError(f"{complaint}: {one_line(error)}") from None


def one_line(text: object) -> str:
    """Return the words of a driver's error, a space apart, without the name of its class."""
    return " ".join(re.sub(r"^(\w+Error: )+", "", str(text)).split())
