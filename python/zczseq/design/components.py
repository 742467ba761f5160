# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing a set's two component sequences: `short` for low ghosts, then `long` for a low PAPR."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..analysis.cautions import CONFUSING_GHOST
from ..analysis.ghosts import cross_ghosts
from ..interlace import Interlace
from ..sequences import dft_matrix, hadamard_matrix, zadoff_chu
from ..sets import SequenceSet, mcazac_order
from .short_search import low_ghost_short

Progress = Callable[[str], object]

FAVOURS = ("ghosts", "papr")
SHORTS = ("low-ghost", "dft", "hadamard")
LONGS = ("mcazac", "optimised", "zadoff-chu")


@dataclass(frozen=True)
class Components:
    """What is asked of `long` and `short`."""

    draft: SequenceSet
    """The values that were given, and the defaults in place of those to be searched for."""
    long_kind: str | None
    """The kind of `long` to search for, if any."""
    search_short: bool
    allow_shifts: bool
    """Whether sequences that are shifts of one another may be taken, for their lower PAPR."""

    @classmethod
    def checked(
        cls,
        interlace: Interlace,
        long: str | ArrayLike | None,
        short: str | ArrayLike | None,
        root: int | None,
        favour: str,
        offsets_given: bool,
    ) -> "Components":
        """Return what a designer's arguments ask for. It searches for nothing yet."""
        long = _checked_long(interlace, long, root, _one_of("favour", favour, FAVOURS))
        rows = _checked_short(interlace.size, short)
        return cls(
            draft=SequenceSet(interlace, None if isinstance(long, str) else long, rows),
            long_kind=long if isinstance(long, str) else None,
            search_short=rows is None and interlace.size > 1,
            allow_shifts=short is None and favour == "papr" and offsets_given,
        )

    def search(self, interlace: Interlace, rng: np.random.Generator, say: Progress) -> SequenceSet:
        """Return the best set found on `interlace`, whose offsets may differ from the draft's."""
        long, short = self.draft.long, self.draft.short
        if self.search_short and not (self.allow_shifts and _are_shifts(interlace, short)):
            say("searching for the short sequences with the lowest ghosts")
            short = low_ghost_short(interlace, rng)
        if self.long_kind:
            say(f"searching for the long sequence ({self.long_kind}) with the lowest PAPR")
            long = _best_long(interlace, short, self.long_kind, rng)
        return SequenceSet(interlace, long, short)


def _checked_long(
    interlace: Interlace, long: str | ArrayLike | None, root: int | None, favour: str
) -> str | ArrayLike:
    """Return the values of `long`, or the kind to search for."""
    size, subbands = interlace.size, interlace.subbands
    if root is not None:
        if long is not None and not (isinstance(long, str) and long == "zadoff-chu"):
            raise ValueError("a root makes long a Zadoff-Chu sequence; give only one of the two")
        return zadoff_chu(size * subbands, root)
    if long is None:
        return "optimised" if favour == "papr" or subbands % size else "mcazac"
    if isinstance(long, str) and _one_of("long", long, LONGS) == "mcazac":
        mcazac_order(interlace)
    return long


def _checked_short(size: int, short: str | ArrayLike | None) -> ArrayLike | None:
    """Return the values of `short`, or None where they are to be searched for."""
    if not isinstance(short, str):
        return short
    if _one_of("short", short, SHORTS) == "low-ghost":
        return None
    return dft_matrix(size) if short == "dft" else hadamard_matrix(size)


def _one_of(name: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")
    return value


def _are_shifts(interlace: Interlace, short: NDArray[np.complex128]) -> bool:
    """Return whether the sequences are shifts of one another, and so share one envelope."""
    return bool(cross_ghosts(interlace, short).max() >= CONFUSING_GHOST)


def _best_long(
    interlace: Interlace, short: NDArray[np.complex128], kind: str, rng: np.random.Generator
) -> NDArray[np.complex128]:
    from .long_search import LongSearch  # it needs SciPy, which is slow to import

    search = LongSearch(interlace, short, rng)
    if kind == "zadoff-chu":
        return search.best_zadoff_chu()
    return search.best_mcazac() if kind == "mcazac" else search.best_phases()
