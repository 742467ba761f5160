# SPDX-License-Identifier: GPL-3.0-or-later
"""The designer for those who know the paper's parameters: it searches for what they leave open."""

import dataclasses
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from ..analysis.ghosts import check_analysable
from ..interlace import Interlace
from ..waveform import Preamble
from .components import Components, Progress
from .difference_sets import MAX_SUBBAND_SIZE
from .free_ranges import FreeRanges, Range
from .layouts import fast_fft_len, prefix_len
from .offset_search import choose_offsets
from .placement import Band, roomy_draft

MAX_SIZE = 256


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
    rolloff: int = 0,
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
    zone, after the rise of any `rolloff`. The same `seed` gives the same design. `progress` is
    told of each step.
    """
    rng = np.random.default_rng(_checks.integer("seed", seed, low=0))
    say, offsets_given = progress or (lambda _: None), offsets is not None
    # Drafts check every argument before any search begins.
    interlace = _wanted_interlace(subband_size, subbands, offsets, size)
    components = Components.checked(interlace, long, short, root, favour, offsets_given)
    least = fast_fft_len(interlace.subband_size, interlace.subbands) if fft_len is None else fft_len
    draft = Preamble(components.draft, least, cp_len or 0, repeats, first_bin, samp_rate)
    free = FreeRanges.checked(keep_free, free_bins, draft.samp_rate)
    if fft_len is None and first_bin is None:
        draft = roomy_draft(draft, free, offsets_given)
    band = Band(draft, free)
    first_bin = band.place(movable=first_bin is None, offsets_given=offsets_given)

    if cp_len is None:
        rise = max(_checks.integer("rolloff", rolloff, low=0) - 1, 0)
        cp_len = int(prefix_len(draft.fft_len, interlace.subband_size))
        cp_len += _checks.integer("the rise of the rolloff", rise, 0, draft.fft_len - cp_len)
    draft = dataclasses.replace(draft, cp_len=cp_len, first_bin=first_bin, rolloff=rolloff)
    if not offsets_given:
        say(f"choosing {interlace.size} of {interlace.subband_size} offsets")
        chosen = choose_offsets(*band.usable_offsets(first_bin), interlace.size, rng)
        interlace = Interlace(subband_size, subbands, chosen)
    sequence_set = components.search(interlace, rng, say)
    return dataclasses.replace(draft, sequence_set=sequence_set, free_bins=tuple(band.ranges))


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
