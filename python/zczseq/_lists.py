# SPDX-License-Identifier: GPL-3.0-or-later
"""A list of preambles in the place of one, as when several of the paper's sets make a cell."""

from collections.abc import Sequence
from typing import Any

from . import _checks
from .waveform import Preamble

Preambles = Preamble | Sequence[Preamble]


def listed(preamble: Any, name: str = "preamble") -> tuple[Preamble, ...]:
    """Return one preamble, or each of a list."""
    preambles = tuple(preamble) if isinstance(preamble, list | tuple) else (preamble,)
    if not preambles:
        raise ValueError(f"{name} is an empty list; give at least one, such as preset('ds57')")
    for each in preambles:
        _checks.instance(name, each, Preamble, "preset('ds57')")
    return preambles


def sequences_of(preambles: Sequence[Preamble]) -> list[tuple[int, int]]:
    """Return (position in the list, index) for each sequence. A sender counts through them."""
    return [(k, index) for k, each in enumerate(preambles) for index in range(each.size)]


def numbered(preambles: Sequence[Preamble]) -> list[tuple[Preamble, int]]:
    """Return (preamble, index) for each sequence, in the order of `sequences_of`."""
    return [(preambles[k], index) for k, index in sequences_of(preambles)]


def first_number(preambles: Sequence[Preamble], position: int) -> int:
    """Return the number by which a sender knows index 0 of the preamble at this position."""
    return sum(each.size for each in preambles[:position])


def only(preamble: Any, user: str) -> Preamble:
    """Return the one preamble, or say that the `user` takes no list."""
    first, *others = listed(preamble)
    if others:
        raise ValueError(
            f"{user} takes one design, and this is a list of {1 + len(others)}; give one of them"
        )
    return first


def longest_burst(preambles: Sequence[Preamble]) -> int:
    """Return the largest `burst_len`."""
    return max(each.burst_len for each in preambles)


def band_share(preambles: Sequence[Preamble]) -> float:
    """Return the share of the sample rate, centred on DC, that holds every tone."""
    return min(max(2 * (int(abs(each.bins).max()) + 1) / each.fft_len for each in preambles), 1)


def design_rates(preambles: Sequence[Preamble]) -> list[float]:
    """Return the different sample rates that the preambles name, in rising order."""
    return sorted({each.samp_rate for each in preambles if each.samp_rate})


def common_rate(preambles: Sequence[Preamble], option: str) -> float | None:
    """Return the sample rate that the preambles were designed for, if any names one.

    `option` is how the user can settle it where they differ.
    """
    rates = design_rates(preambles)
    if len(rates) > 1:
        raise ValueError(
            f"the designs are for different sample rates, {rates[0]:.10g} and {rates[-1]:.10g}, "
            f"but a stream has one; give the rate at which all are played as {option}"
        )
    return rates[0] if rates else None
