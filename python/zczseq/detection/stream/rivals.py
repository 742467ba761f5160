"""Telling a burst from its ghosts.

A burst also correlates with other sequences, at other delays and at other carrier offsets. A fit
is therefore set against each rival that explains the same samples, and the best one stands.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .. import fitting
from ..fitting import Burst, Leftover, Range
from ..residual import Residual
from ..template import Template
from . import bank
from .bank import Peak
from .scan import Hit, Scan

# Log-likelihood ratios. A rival within the first makes a burst ambiguous; an offset beyond
# `max_cfo` is handicapped by the second, since the user has said that it is unlikely.
_CLEAR_LEAD, _OUT_OF_RANGE = 5.0, 3.0
_TIE = 0.01
# A rival overlaps the burst by at least this share. A ghost with less is known as a fragment.
_LEAST_OVERLAP = 0.26
# Of a hypothesis's fitted energy, the least that the scan and the bank show on their grids.
_SCAN_SHOWS, _BANK_SHOWS = 0.45, 0.75
# At the right offset, the bank shows at least this share.
_BANK_ERROR = 0.9
# A rival with less than this share of the burst's score has met interference, not a burst.
_LEAST_SCORE = 0.7
# Noise and the burst's ends lift a ghost's score by less than this; at another offset, its energy
# by less than this factor.
_GHOST_MARGIN, _OFFSET_GHOST_MARGIN = 0.13, 1.5
# Offsets within this share of a bin belong to one peak.
_SAME_OFFSET = 0.8
# These bound the work on one burst.
_MOST_ROUNDS, _MOST_OFFSETS, _MOST_FITS = 4, 16, 6


class Rivals:
    """Seeks other explanations for a burst's samples, among all that `scans` search.

    Where the model is not exact, a ghost can fit better than its burst. A burst within `max_cfo`
    therefore stands, as ambiguous, against one beyond it that is up to the share `misfit` better.
    """

    def __init__(self, scans: Sequence[Scan], max_cfo: float, misfit: float) -> None:
        self._scans, self._max_cfo, self._misfit = scans, max_cfo, misfit

    def is_out_of_range(self, burst: Burst) -> bool:
        """Whether the burst's offset is one that the user has said is unlikely."""
        return abs(burst.cfo) > self._max_cfo + burst.template.cfo_resolution / 2

    def contest(
        self, residual: Residual, burst: Burst, left: Leftover, allowed: Range
    ) -> tuple[Burst, Leftover, bool]:
        """Return the best explanation that starts within `allowed`, and whether it is ambiguous."""
        ambiguous = False
        for _ in range(_MOST_ROUNDS):
            rivals = list(self._close_rivals(residual, burst, left, allowed))
            leads = [self._lead(burst, left, *rival, self._misfit) for rival in rivals]
            # A tie, as between two copies of one preamble, goes to the burst that we have.
            if min(leads, default=0) > -_TIE:
                is_close = (self._lead(burst, left, *rival, 0) < _CLEAR_LEAD for rival in rivals)
                return burst, left, ambiguous or any(is_close)
            best = rivals[leads.index(min(leads))]
            ambiguous = self._lead(*best, burst, left, 0) < _CLEAR_LEAD
            burst, left = best
        return burst, left, True

    def _lead(
        self, burst: Burst, left: Leftover, rival: Burst, rival_left: Leftover, misfit: float
    ) -> float:
        """Return the log-likelihood ratio of `burst` over `rival`, with their handicaps."""
        noise = min(left.noise, rival_left.noise)
        handicap = _OUT_OF_RANGE + misfit * burst.energy / noise
        sign = self.is_out_of_range(rival) - self.is_out_of_range(burst)
        return (burst.energy - rival.energy) / noise + sign * handicap

    def _close_rivals(
        self, residual: Residual, burst: Burst, left: Leftover, allowed: Range
    ) -> Iterator[tuple[Burst, Leftover]]:
        close = burst.energy - (_CLEAR_LEAD + _OUT_OF_RANGE) * left.noise
        if self.is_out_of_range(burst):
            close -= self._misfit * burst.energy
        main_path = close * max(burst.powers) / sum(burst.powers)
        peaks = [
            peak
            for scan in self._scans
            for peak in _rival_peaks(residual, scan, burst, left, allowed, main_path)
        ]
        delays = [start - burst.main_start for start in burst.starts]
        for peak in _worth_a_fit(peaks, main_path, len(delays)):
            starts = [peak.start + delay for delay in delays]
            rival = fitting.fit(residual, peak.template, peak.sequence, starts, peak.cfo)
            same = _is_path(burst, rival.template, rival.sequence, rival.main_start, rival.cfo)
            if rival.energy >= close and not same and rival.competes_with(burst):
                rival_left = fitting.leftover(residual, rival)
                if rival_left.score(rival) >= _LEAST_SCORE * left.score(burst):
                    yield rival, rival_left


def _rival_peaks(
    residual: Residual, scan: Scan, burst: Burst, left: Leftover, allowed: Range, energy: float
) -> Iterator[Peak]:
    """Yield the peaks of the scan's preamble that may have `energy`, other than the burst's."""
    template = scan.template
    earliest = burst.main_start - (1 - _LEAST_OVERLAP) * template.length
    latest = burst.main_start + (1 - _LEAST_OVERLAP) * burst.template.length
    begin, end = math.ceil(max(earliest, allowed[0])), math.floor(min(latest, allowed[1]))
    if begin >= end:
        return
    own = template is burst.template
    offsets = [] if own and _outscores_ghosts(burst, left) else [burst.cfo]
    if not (own and _outscores_offsets(residual, burst, scan.max_cfo)):
        hits = scan.hits(residual, begin, end + scan.hop, _SCAN_SHOWS * energy)
        offsets += _other_offsets(burst, template, hits)
    most = (_MOST_FITS + 1) * len(burst.starts)
    for cfo in offsets:
        for peak in bank.peaks(residual, template, (begin, end), cfo, _BANK_SHOWS * energy, most):
            if not _is_path(burst, template, peak.sequence, peak.start, cfo):
                yield peak


def _worth_a_fit(peaks: list[Peak], energy: float, paths: int) -> list[Peak]:
    """Return the strongest few, and more of those that the bank cannot tell from `energy`."""
    peaks.sort(key=lambda peak: peak.energy, reverse=True)
    level = sum(peak.energy > _BANK_ERROR * energy for peak in peaks)
    return peaks[: max(_MOST_FITS * paths, min(level, _MOST_OFFSETS))]


def _other_offsets(burst: Burst, template: Template, hits: list[Hit]) -> list[float]:
    """Return the distinct carrier offsets of the strongest hits, without the burst's own."""
    hits.sort(reverse=True)
    width, on_lattice, between = template.cfo_resolution, [], []
    for hit in hits:
        if hit.energy < _SCAN_SHOWS * hits[0].energy:
            break
        if _is_path(burst, template, hit.sequence, hit.start, hit.cfo):
            continue
        # Ghosts lie a whole number of bins from their burst, which is finer than the scan.
        aligned = burst.cfo + width * round((hit.cfo - burst.cfo) / width)
        if abs(aligned - hit.cfo) < width / 3:
            on_lattice.append(aligned)
        else:
            between.append(hit.cfo)
    seen = [burst.cfo]
    for cfo in on_lattice + between:
        if len(seen) <= _MOST_OFFSETS and all(abs(cfo - other) > width / 3 for other in seen):
            seen.append(cfo)
    return seen[1:]


def _outscores_ghosts(burst: Burst, left: Leftover) -> bool:
    """Whether `burst` explains more of its interlace than a ghost at its own offset could."""
    preamble = burst.template.preamble
    if preamble.repeats > 1 or left.coverage < 1 or len(burst.starts) > 1:
        return False
    # The prefix is a ghost too, one symbol early.
    ghost = max(burst.template.periodic_ghost**2, preamble.cp_len / preamble.fft_len)
    return left.score(burst) > ghost + _GHOST_MARGIN


def _outscores_offsets(residual: Residual, burst: Burst, max_cfo: float) -> bool:
    """Whether `burst` explains more of the whole band than a ghost at another offset could."""
    template = burst.template
    widest_shift = 2 * max_cfo / template.subcarrier
    if widest_shift + 1 >= template.preamble.interlace.subband_size:
        return False  # shifted by a subband, the interlace meets itself
    samples = residual.read(burst.origin, burst.end)
    ghost = _OFFSET_GHOST_MARGIN * template.offset_ghost**2
    return bool(burst.energy > ghost * np.vdot(samples, samples).real)


def _is_path(burst: Burst, template: Template, sequence: int, start: float, cfo: float) -> bool:
    """Whether this hypothesis is merely one of the burst's own paths."""
    return (
        template is burst.template
        and sequence == burst.sequence
        and abs(cfo - burst.cfo) < _SAME_OFFSET * template.cfo_resolution
        and any(abs(start - own) < template.resolution for own in burst.starts)
    )
