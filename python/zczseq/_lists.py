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
