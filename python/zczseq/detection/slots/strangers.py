# SPDX-License-Identifier: GPL-3.0-or-later
"""Strangers: bursts outside a slot's zone or beyond `max_cfo`, whose ghosts pass for users.

These functions only name candidates. The slot is then explained with and without each of them.
"""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..._kernel import NoiseShape
from ..acquisition import GRID_SHOWS, DelayProfile
from ..cancellation import Canceller
from ..decision import CLEAR_LEAD, FAR_HANDICAP, NoiseLevel, Rule
from ..fitting import Burst, Guess
from ..ghost_levels import shared_tones
from ..offsets import shifted_energies
from ..residual import Residual
from ..template import Template
from . import taps
from .profiles import profile_of, reach_of
from .rounds import Peak, Round

# A stranger's ghosts must account for this share of the users that start together.
_MIX_MATCHES = 0.9
# With this much more energy than a user, a stranger makes that one ambiguous.
_LEAD = FAR_HANDICAP - CLEAR_LEAD
_MOST_OFFSETS = 24
# Noise seldom gives other tones so many standard deviations more than the searched ones.
_DEVIATIONS = 4
# A fading channel seldom gives some tones this multiple of their share.
_UNEVEN = 4


def at_other_offsets(
    canceller: Canceller, noise: NoiseShape, rule: Rule, level: NoiseLevel, peaks: Sequence[Peak]
) -> Iterator[Guess]:
    """Yield the strongest path on other tones, if they hold more than those that are searched."""
    if not peaks and level.mean < 2 * level.band / level.antennas:
        return
    profiles, band = [], level.band
    shifted, within = {}, -math.inf  # the most energy above the noise at a searched offset
    for template in rule.templates:
        half = template.subcarrier / 2
        both = [shifted_energies(canceller, noise, template, 0, cfo) for cfo in (0, half)]
        shifted[template] = np.stack(both, axis=2).reshape(2, -1)
        steps = math.ceil(rule.max_cfo / half - 0.5)
        own = shifted[template][0].take(range(-steps, steps + 1), mode="wrap").max()
        within = max(within, own - template.used * band)
    for template, energies in shifted.items():
        # At an offset of whole subbands nearly all tones are shared, so the energies differ little.
        unshared = _unshared_tones(template)
        by_chance = _DEVIATIONS * band * np.sqrt(2 * unshared / level.antennas)
        least = within + template.used * band + _LEAD * level.mean + by_chance
        least = np.maximum(least, GRID_SHOWS * energies.max())
        # A stranger fits better than its ghost only by its energy on the unshared tones.
        most = energies - template.used * band + _DEVIATIONS * band * math.sqrt(template.used)
        could_lead = _UNEVEN * most * (unshared + 1) / template.used > _LEAD * level.mean
        places = np.flatnonzero((energies > least) & could_lead)
        for place in places[np.argsort(-energies.flat[places])[:_MOST_OFFSETS]].tolist():
            is_mirror, step = divmod(place, energies.shape[1])
            other = template.mirror if is_mirror else template
            cfo = math.remainder(step * template.subcarrier / 2, 2 * math.pi)
            profiles.append(profile_of(canceller, noise, other, cfo))
    yield from _outside(rule, profiles, level, max((peak.energy for peak in peaks), default=0))


@functools.lru_cache(maxsize=128)
def _unshared_tones(template: Template) -> NDArray[np.float64]:
    """Return 2 × half subcarriers: the tones that a shift, and its mirror image, do not share."""
    shared = shared_tones(template.bins, template.preamble.fft_len)
    return np.asarray(np.maximum(template.used - shared, 0).repeat(2, axis=1))


def at_other_delays(rule: Rule, search: Round, peaks: Sequence[Peak]) -> Iterator[Guess]:
    """Yield the paths outside the zone that explain more than a round's peaks."""
    if not peaks:
        return _outside(rule, search.profiles, search.level, 0)
    guesses = _periods_away(peaks, search.level)
    return (guess for guess in guesses if not rule.is_in_zone(guess.template, guess.starts[0]))


def _outside(
    rule: Rule, profiles: Sequence[DelayProfile], level: NoiseLevel, least: float
) -> Iterator[Guess]:
    """Yield the strongest path, if it has the energy `least` and lies outside the search."""
    least = max(least, 2 * FAR_HANDICAP * level.mean)
    strong = (each for each in profiles if each.powers.max() > GRID_SHOWS * least)
    if paths := [profile.strongest(profile.starts) for profile in strong]:
        energy, guess = max(paths, key=lambda path: path[0])
        if energy > least and rule.handicap(guess.template, guess.cfo, guess.starts[0]):
            yield guess


def _periods_away(peaks: Sequence[Peak], level: NoiseLevel) -> Iterator[Guess]:
    """Yield the paths that explain more than the peaks, whole periods from them."""
    for profile in dict.fromkeys(peak.profile for peak in peaks):
        period, resolution = profile.template.period, profile.template.resolution
        own = sorted((p for p in peaks if p.profile is profile), key=lambda peak: -peak.energy)
        starts = np.array([peak.guess.starts[0] for peak in own])
        most = math.ceil((profile.starts[1] - profile.starts[0]) / period)
        places = np.add.outer(starts, [k * period for k in range(-most, most + 1) if k])
        # A peak at the zone's edge may be the skirt of a ghost beyond it.
        columns = profile.columns(places)[..., np.newaxis] + [-1, 0, 1]
        energies = profile.tops.take(columns, mode="clip").max(axis=2)
        for number, (peak, row) in enumerate(zip(own, energies, strict=True)):
            # Under a stronger user, those are that one's ghosts.
            if row.max() > peak.energy + _LEAD * level.mean and np.all(
                np.abs(starts[:number] - starts[number]) > 2 * resolution
            ):
                place = places[number, row.argmax()]
                yield profile.strongest((place - resolution, place + resolution))[1]


def mixed(samples: Residual, noise: NoiseShape, users: Sequence[Burst]) -> Iterator[Guess]:
    """Yield the strangers that would look like three or more users who start together.

    By (21), a burst that is whole periods late is a fixed mix of all sequences at one delay. One
    of them may be a true user, whose ghosts then add to the stranger's and hide its peak.
    """
    unused = sorted(users, key=lambda burst: -burst.energy)
    while len(unused) > 2:
        first, template = unused[0], unused[0].template
        together = [
            burst
            for burst in unused
            if burst.template is template
            and abs(burst.main_start - first.main_start) < template.resolution
        ]
        unused = [burst for burst in unused if not any(burst is each for each in together)]
        if len(together) < 3 or not template.is_interlaced:
            continue
        start, cfo = np.median([(burst.main_start, burst.cfo) for burst in together], axis=0)
        tones = taps.tones_in(samples, noise, template, start, cfo) * np.c_[noise.scales]
        gains = tones @ template.tones.conj().T
        low, high = reach_of(template)
        periods = np.arange(
            math.ceil((low - start) / template.period), (high - start) / template.period
        )
        periods = periods[periods != 0]
        if periods.size and (best := _best_mix(_mixes(template, tuple(periods)), gains)):
            yield Guess(template, best[1], [start + periods[best[0]] * template.period], cfo)


def _best_mix(
    mixes: NDArray[np.complex128], gains: NDArray[np.complex128]
) -> tuple[int, int] | None:
    """Return the place of the mix that leaves the least of all gains but one, if that is little."""

    def without_each(terms: NDArray[np.complex128]) -> NDArray[np.complex128]:
        others: NDArray[np.complex128] = terms.sum(axis=-1, keepdims=True) - terms
        return others

    products = without_each(mixes.conj()[..., np.newaxis, :] * gains)
    norms = without_each(np.abs(mixes) ** 2).real + 1e-9
    energies = without_each(np.sum(np.abs(gains) ** 2, axis=0)).real
    left = energies - np.sum(np.abs(products) ** 2, axis=-2) / norms
    period, sequence, user = np.unravel_index(left.argmin(), left.shape)
    is_close = left.min() < (1 - _MIX_MATCHES) * energies[user]
    return (int(period), int(sequence)) if is_close else None


@functools.lru_cache(maxsize=128)
def _mixes(template: Template, periods: tuple[float, ...]) -> NDArray[np.complex128]:
    """Return periods × A × A: each sequence, that much later, as a sum of all of them."""
    late = template.steering([k * template.period for k in periods])[:, np.newaxis] * template.tones
    mixes: NDArray[np.complex128] = late @ template.tones.conj().T / template.used
    return mixes
