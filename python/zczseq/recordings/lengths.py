# SPDX-License-Identifier: GPL-3.0-or-later
"""How many samples a file holds, with a warning where its size and its header disagree."""

import warnings

from .sources import Source


def whole_samples(name: str, size: int, frame_bytes: int) -> int:
    """Return how many samples `size` bytes hold, and warn of any bytes left over."""
    count, rest = divmod(size, frame_bytes)
    if rest:
        warnings.warn(
            f"{name}: the last sample is truncated ({rest} of {frame_bytes} bytes) and is left out",
            stacklevel=2,
        )
    return count


def stored_length(name: str, source: Source, first_byte: int, frame_bytes: int) -> int | None:
    """Return the samples from `first_byte` to the end of the file. None for a pipe."""
    if source.size is None:
        return None
    return whole_samples(name, max(source.size - first_byte, 0), frame_bytes)


def stated_length(name: str, stated: int, stored: int | None, frame_bytes: int) -> int:
    """Return the samples in a file whose header states its bytes. `stored` is None for a pipe."""
    if stored is not None and stored < stated:
        warnings.warn(f"{name}: {truncation(stored, stated)}", stacklevel=2)
        return stored // frame_bytes
    if stored is not None and stored > stated:
        warn_of_surplus(name, stated)
    return whole_samples(name, stated, frame_bytes)


def truncation(stored: int, stated: int) -> str:
    """Describe a file that holds fewer bytes of samples than its header states."""
    return (
        f"the file is truncated: it holds {stored:,} bytes of samples, "
        f"and its header promises {stated:,}"
    )


def warn_of_surplus(name: str, stated: int) -> None:
    """Warn that a file goes on after the bytes of samples that its header states."""
    warnings.warn(
        f"{name}: more follows the {stated:,} bytes of samples that the header states, as when "
        "several arrays are saved to one file, and is left out",
        stacklevel=2,
    )
