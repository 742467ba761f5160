"""Deciding who is in a slot.

At whole chips the users are orthogonal. Fractional delays and carrier offsets make them leak into
each other, so paths are fitted and subtracted, strongest first, and refitted in turn. Until the
last is in, the others pass for noise. Paths are therefore added on little evidence, and those that
the final noise level does not support are dropped again.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import fitting, paths
from ..fitting import Burst
from ..thresholds import slot_evidence
from .fit import Noise, SlotFit
from .leakage import drop_leaked_users

# Paths are sought on a grid of this many points per chip, which shows this share of their energy.
_PER_CHIP, _GRID_SHOWS = 4, 0.85
_MOST_PATHS = 24
# A further path of a user must pass as if the false-alarm rate were at most this.
_FALSE_PATH = 1e-3
# While the interlace holds this many times the whole band's noise, it may hide more users ...
_CROWDED = 1.5
# ... and a path is tried from this share of the threshold.
_PROMISING = 0.3
# A user's offset is fitted from this multiple of the threshold. Below, it would lift false alarms.
_CLEARLY_PRESENT = 3
# A path leaks up to this share of its energy into another user, until it has been refitted ...
_LEAKAGE = 0.05
# ... so one with this share of the strongest is no leak, and is added along with it.
_NO_LEAK = 0.25
# Taps this far below the strongest are rounding errors, if at least this share of all taps is.
_EMPTY_TAP, _EMPTY_SHARE = 1e-10, 0.1
# Paths have failed to describe a slot if they leave this many times the noise on its interlace.
_UNRESOLVED = 100


class User(NamedTuple):
    """What a slot shows of one sequence."""

    burst: Burst
    response: NDArray[np.complex128]
    snr: float
    score: float
    ambiguous: bool


class _Path(NamedTuple):
    sequence: int
    start: float
    energy: float


class SlotSearch:
    """Fits the users that are present into `slot`."""

    def __init__(self, slot: SlotFit, false_alarm: float) -> None:
        self._slot, template = slot, slot.template
        self._threshold = slot_evidence(template, slot.antennas, false_alarm)
        self._echo_threshold = slot_evidence(template, slot.antennas, min(false_alarm, _FALSE_PATH))
        self._starts = slot.start + template.delays(_PER_CHIP) * template.preamble.chip_len

    def users(self) -> list[User]:
        """Return the users that are present, by index.

        They come from fitted paths, unless the plain taps are exact or the paths fail.
        """
        slot = self._slot
        plain_taps = slot.template.correlate(slot.received.bins, 1)
        powers = (np.abs(plain_taps) ** 2).sum(axis=0)
        # With whole-chip delays nothing leaks, and the plain taps are exact: the paper's promise.
        if np.count_nonzero(powers < _EMPTY_TAP * powers.max()) >= _EMPTY_SHARE * powers.size:
            return self._from_taps(plain_taps, slot.floor, leakage=0)
        self._add_paths()
        self._drop_paths()
        if slot.clearly_present > min((b.energy for b in slot.bursts.values()), default=math.inf):
            slot.sweep(free_offsets=True)
        unexplained = drop_leaked_users(slot, self._echo_threshold)
        left = slot.tones()
        # A fitted carrier offset can lower the power off the interlace, or raise it.
        off_interlace = min(slot.received.off_interlace, left.off_interlace)
        if _is_unresolved(slot, unexplained, off_interlace):
            return self._from_taps(plain_taps, off_interlace, _LEAKAGE)
        bursts = {index: slot.distinct_paths(burst) for index, burst in slot.bursts.items()}
        return self._describe(bursts, slot.responses(left.bins), leakage=0)

    def _add_paths(self) -> None:
        """Add every path that may be real, up to as many as a slot can resolve."""
        slot = self._slot
        room = max(slot.template.preamble.size, slot.template.used // 2)
        unswept = 0.0  # the strongest path added since all users were last refitted
        while True:
            likely = self._likely_paths()
            if unswept and (not likely or not room or likely[0].energy < _LEAKAGE * unswept):
                slot.sweep()
                unswept, likely = 0.0, self._likely_paths()
            if not likely or not room:
                return
            for index, start, energy in likely[:room]:
                starts = slot.bursts[index].starts if index in slot.bursts else []
                slot.refit(index, [*starts, start])
                unswept, room = max(unswept, energy), room - 1

    def _likely_paths(self) -> list[_Path]:
        """Return the likeliest further path if it is likely, and other users' that are as clear."""
        slot, noise = self._slot, self._slot.noise()
        quiet = float(np.minimum(noise.on_interlace, noise.whole_band).mean())
        slot.clearly_present = _CLEARLY_PRESENT * self._threshold * quiet
        energies = np.abs(slot.template.correlate(noise.bins, _PER_CHIP)) ** 2 * slot.present
        gap = fitting.CLOSEST_PATHS * slot.template.resolution
        for index, burst in slot.bursts.items():
            for start in burst.starts:
                near = self._starts.searchsorted([start - gap, start + gap])
                energies[:, index, near[0] : near[1]] = 0
            if len(burst.starts) >= _MOST_PATHS:
                energies[:, index] = 0
        ratios = (energies / noise.on_interlace[:, None, None]).sum(axis=0)
        places, best = ratios.argmax(axis=1), ratios.max(axis=1)
        peaks = energies[:, np.arange(places.size), places]
        crowded = noise.on_interlace.sum() > _CROWDED * noise.whole_band.sum()
        likely = best > self._threshold * (_PROMISING if crowded else _GRID_SHOWS)
        likely |= (peaks / noise.whole_band[:, None]).sum(axis=0) > 2 * self._threshold
        return [
            _Path(index, float(self._starts[places[index]]), float(peaks[:, index].sum()))
            for index in np.argsort(-best).tolist()
            if likely[index] and best[index] >= _NO_LEAK * best.max()
        ]

    def _drop_paths(self) -> None:
        slot = self._slot
        while slot.bursts:
            noise = slot.noise()
            shortfall, index, path = max(
                (self._needed(burst) - evidence, index, path)
                for index, burst in slot.bursts.items()
                for path, evidence in enumerate(_evidence(burst, noise))
            )
            if shortfall <= 0:
                return
            starts = slot.bursts[index].starts
            slot.refit(index, starts[:path] + starts[path + 1 :])

    def _needed(self, burst: Burst) -> float:
        return self._threshold if len(burst.starts) == 1 else self._echo_threshold

    def _from_taps(self, taps: NDArray[np.complex128], noise: float, leakage: float) -> list[User]:
        """Return the users as whole-chip taps show them, with a path for each of the strongest."""
        slot = self._slot
        energies = (np.abs(taps) ** 2).sum(axis=0) * slot.present
        for index in list(slot.bursts):
            slot.refit(index, [])
        for index, row in enumerate(energies):
            enough = max(self._threshold * noise, paths.WEAKEST_ECHO * row.max())
            chips = [chip for chip in np.argsort(-row)[:_MOST_PATHS] if row[chip] > enough]
            starts = slot.start + np.multiply(chips, slot.template.preamble.chip_len)
            slot.refit(index, starts.tolist(), refine=False)
        for index, burst in list(slot.bursts.items()):  # again, now that the others are out
            slot.refit(index, burst.starts, refine=False)
        return self._describe(slot.bursts, {n: taps[:, n] for n in slot.bursts}, leakage)

    def _describe(
        self, bursts: dict[int, Burst], responses: dict[int, NDArray[np.complex128]], leakage: float
    ) -> list[User]:
        if not bursts:
            return []
        slot, noise = self._slot, self._slot.noise()
        energies = {index: burst.energy for index, burst in slot.bursts.items()}
        total = sum(energies.values()) + float(noise.on_interlace.sum()) * noise.dof
        band_noise = slot.band_noise() * slot.present
        return [
            User(
                bursts[index],
                responses[index],
                snr=energy / max(band_noise, fitting.ROUNDING * energy),
                score=energy / total,
                ambiguous=energy < leakage * total,
            )
            for index, energy in sorted(energies.items())
        ]


def _is_unresolved(slot: SlotFit, left: NDArray[np.complex128], off_interlace: float) -> bool:
    """Whether most tones still hold far more than the noise, as channels too dense to fit leave."""
    typical = float(np.median(np.abs(left) ** 2)) * slot.present
    return typical > _UNRESOLVED * off_interlace


def _evidence(burst: Burst, noise: Noise) -> list[float]:
    """Return for each path a sum over the antennas, in which noise gives each an Exp(1) term."""
    count, levels = len(burst.starts), noise.level.tolist()
    return [
        sum(
            noise.dof * math.log1p(worth * abs(gain) ** 2 / (power or 1) / level / noise.dof)
            for gain, level in zip(burst.gains[path::count], levels, strict=True)
        )
        for path, (worth, power) in enumerate(zip(burst.worths, burst.powers, strict=True))
    ]
