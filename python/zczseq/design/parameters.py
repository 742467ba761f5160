"""The designer for those who know the paper's parameters: it searches for what they leave open."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from ..analysis.cautions import CONFUSING_GHOST
from ..analysis.ghosts import check_analysable, cross_ghosts
from ..interlace import Interlace
from ..sequences import dft_matrix, hadamard_matrix, zadoff_chu
from ..sets import SequenceSet, mcazac_order
from ..waveform import Preamble
from .difference_sets import MAX_SUBBAND_SIZE
from .free_ranges import FreeRanges, Range
from .layouts import fast_fft_len, prefix_len
from .offset_search import choose_offsets
from .placement import Band, roomy_draft
from .short_search import low_ghost_short

Progress = Callable[[str], object]

MAX_SIZE = 256
FAVOURS = ("ghosts", "papr")
SHORTS = ("low-ghost", "dft", "hadamard")
LONGS = ("mcazac", "optimised", "zadoff-chu")


def from_parameters(
    subband_size: int,
    subbands: int,
    offsets: Iterable[int] | None = None,
    *,
    size: int | None = None,
    long: str | ArrayLike | None = None,
    short: str | ArrayLike | None = None,
    root: int | None = None,
    fft_len: int | None = None,
    cp_len: int | None = None,
    repeats: int = 1,
    first_bin: int | None = None,
    samp_rate: float | None = None,
    keep_free: Iterable[Range] = (),
    free_bins: Iterable[int | Range] = (),
    favour: str = "ghosts",
    seed: int = 0,
    progress: Progress | None = None,
) -> Preamble:
    """Return a preamble with these parameters, and the best choice found for those left out.

    Give `offsets`, or `size` to have that many chosen. `short` is a matrix, "dft", "hadamard" or
    "low-ghost". `long` is a sequence or the kind to search for the lowest PAPR: "mcazac",
    "zadoff-chu" or "optimised" (any phases). `favour` picks their defaults: "ghosts" takes the
    low-ghost `short` and MCAZAC where A divides t; "papr" takes optimised phases, and the DFT
    where that helps on the given `offsets`. `root` takes that Zadoff-Chu sequence as `long`.

    `keep_free` lists (low, high) in Hz from the centre; `free_bins` lists FFT bins from DC, or
    ranges of them. Without `first_bin`, the band moves beside a wide one. `fft_len` defaults to the
    least δ·2^k that keeps the band within ±40 % of it, and `cp_len` to t chips, which cover the
    zone. The same `seed` gives the same design. `progress` is told of each step.
    """
    rng = np.random.default_rng(_checks.integer("seed", seed, low=0))
    say = progress or (lambda _: None)
    wanted = _wanted_interlace(subband_size, subbands, offsets, size)
    long = _checked_long(wanted, long, root, _one_of("favour", favour, FAVOURS))
    short = _checked_short(wanted.size, short)
    # A first draft checks every argument before any search begins.
    draft_set = SequenceSet(wanted, *(None if isinstance(c, str) else c for c in (long, short)))
    least = fast_fft_len(wanted.subband_size, wanted.subbands) if fft_len is None else fft_len
    draft = Preamble(draft_set, least, cp_len or 0, repeats, first_bin, samp_rate)
    free = FreeRanges.checked(keep_free, free_bins, draft.samp_rate)
    if fft_len is None and first_bin is None:
        draft = roomy_draft(draft, free, offsets_given=offsets is not None)
    band = Band(draft, free)
    first_bin = band.place(movable=first_bin is None, offsets_given=offsets is not None)

    interlace, rows = wanted, draft_set.short
    if offsets is None:
        say(f"choosing {wanted.size} of {wanted.subband_size} offsets")
        chosen = choose_offsets(*band.usable_offsets(first_bin), wanted.size, rng)
        interlace = Interlace(subband_size, subbands, chosen)
    if wanted.size > 1 and (short is None or isinstance(short, str)):
        may_confuse = short is None and favour == "papr" and offsets is not None
        rows = _short(interlace, may_confuse, rng, say)
    if isinstance(long, str):
        long = _long(interlace, rows, long, rng, say)
    if cp_len is None:
        cp_len = int(prefix_len(draft.fft_len, interlace.subband_size))
    sequence_set = SequenceSet(interlace, long, rows)
    return Preamble(sequence_set, draft.fft_len, cp_len, repeats, first_bin, samp_rate, band.ranges)


def _wanted_interlace(
    subband_size: int, subbands: int, offsets: Iterable[int] | None, size: int | None
) -> Interlace:
    """Return the interlace, with stand-ins for offsets that are still to be chosen."""
    subband_size = _checks.integer("subband_size", subband_size, 1, MAX_SUBBAND_SIZE)
    if offsets is None:
        if size is None:
            raise ValueError("give the offsets, or their number (size, --users), such as 1")
        offsets = range(_checks.integer("the number of sequences", size, 1, subband_size))
    interlace = Interlace(subband_size, subbands, offsets)
    if size is not None and size != interlace.size:
        raise ValueError(f"the offsets give {interlace.size} sequences, not {size}; give only one")
    _checks.integer("the number of sequences", interlace.size, 1, MAX_SIZE)
    check_analysable(interlace)
    return interlace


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


def _checked_short(size: int, short: str | ArrayLike | None) -> str | ArrayLike | None:
    if isinstance(short, str) and _one_of("short", short, SHORTS) != "low-ghost":
        return dft_matrix(size) if short == "dft" else hadamard_matrix(size)
    return short


def _one_of(name: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")
    return value


def _short(
    interlace: Interlace, may_confuse: bool, rng: np.random.Generator, say: Progress
) -> NDArray[np.complex128]:
    # The DFT lowers the PAPR only where it makes the sequences shifts of one, with one envelope.
    dft = dft_matrix(interlace.size)
    if may_confuse and cross_ghosts(interlace, dft).max() >= CONFUSING_GHOST:
        return dft
    say("searching for the short sequences with the lowest ghosts")
    return low_ghost_short(interlace, rng)


def _long(
    interlace: Interlace,
    short: NDArray[np.complex128],
    kind: str,
    rng: np.random.Generator,
    say: Progress,
) -> NDArray[np.complex128]:
    from .long_search import LongSearch  # it needs SciPy, which is slow to import

    say(f"searching for the long sequence ({kind}) with the lowest PAPR")
    search = LongSearch(interlace, short, rng)
    if kind == "zadoff-chu":
        return search.best_zadoff_chu()
    return search.best_mcazac() if kind == "mcazac" else search.best_phases()
