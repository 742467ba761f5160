# SPDX-License-Identifier: GPL-3.0-or-later
"""The hypothesis "something else": signs that what was fitted is not one whole burst of ours.

The false-alarm rate allows for noise that is unrelated to the sequences. A piece of a burst is
related to them, and so are a similar design and the distortion of a strong burst.
"""

import math

import numpy as np
import scipy.fft

from .. import _kernel
from .cancellation import Canceller, Found
from .decision import MISFIT, WIDEST_SHARE, NoiseLevel
from .diagnoses import Sign
from .fitting import Burst, Guess
from .pursuit import Hypothesis

# A fit to less than this share of a burst's samples is not reported.
_LEAST_PART = 1 / 3
# A cheap transmitter's distortion passes for another burst up to this share of its energy ...
DISTORTION = 3e-3
# ... and a misfit, such as phase noise, fading or an image, for one like it up to this share.
_MISFIT_LIKE_IT = 0.1
# Up to three weak senders under a strong one each explain more than this share of what it leaves.
_PART_OF_MISFIT = 1 / 4
# A later mixer, such as LTE's shift by half a subcarrier, moves an image by up to so many of them.
_IMAGE_OFFSET = 2
# Without slot timing, no more senders than this are told apart with confidence.
_MOST_SENDERS = 5


def mark_pieces(found: Found, level: NoiseLevel, host: Found | None) -> None:
    """Flag or silence a part of a burst, and what is left of `host`, its sender's known burst."""
    burst = found.burst
    found.ambiguous |= burst.share_on_air < 1
    found.is_silent = min(burst.share_on_air, level.coverage) < _LEAST_PART
    found.is_silent |= burst.template.is_mirror
    if host is not None and burst.energy < host.burst.energy:
        is_misfit = (
            burst.has_offset_of(host.burst) or burst.energy < _MISFIT_LIKE_IT * host.burst.energy
        )
        found.ambiguous = True
        found.is_final = found.is_silent = found.is_silent or is_misfit or host.is_final


def mark_strangers(canceller: Canceller, found: Found, level: NoiseLevel) -> Sign | None:
    """Flag or silence a cancelled burst that is a small part of what came with it.

    Return what the user should know of it, if anything.
    """
    burst = found.burst
    if burst.template.is_mirror:
        return None if _is_under(canceller, burst, _MISFIT_LIKE_IT) else Sign.SWAPPED
    if found.is_silent:
        return None
    neighbours = _on_air_with(canceller, burst, 100)
    found.ambiguous |= (
        _may_be_one_symbol(neighbours) or _may_be_ghosts(neighbours) or burst.has_comb
    )
    crowd, is_under = _on_air_with(canceller, burst, 10), _is_under(canceller, burst, DISTORTION)
    is_under |= _is_under(canceller, burst, _MISFIT_LIKE_IT, of_its_root=True)
    energy = sum(other.energy for other in crowd)
    per_path = energy / sum(len(other.starts) for other in crowd)
    # Back-to-back signals leave no quiet samples, so estimate the noise from the unused tones.
    beside = level.beside(burst.template)
    is_outweighed = beside > 0 and level.energy - beside * level.dof > 2 * burst.energy
    found.ambiguous |= is_outweighed or _has_unlike_symbols(burst, level)
    # A burst that is alone on its interlace is no ghost, so signals on other tones are ignored.
    if is_under or level.energy + energy - burst.energy > per_path / 2:
        unexplained = canceller.unexplained(burst)
        found.ambiguous |= unexplained > per_path
        if (
            unexplained > energy / 2
            and not is_under
            and (crowd[1:] or _is_spread(canceller, burst))
        ):
            found.is_silent = True
            return Sign.OTHER_DESIGN
    found.is_silent = is_under and found.ambiguous
    if not found.is_silent and is_disturbed(canceller, burst):
        return Sign.INTERFERENCE
    return Sign.OTHER_DESIGN if is_outweighed and not is_under else None


def is_image(canceller: Canceller, burst: Burst) -> bool:
    """Whether a burst is what a radio's I/Q imbalance makes of a far stronger one.

    The conjugate of a Zadoff-Chu root is another root, which a cell often has too.
    """
    return any(
        burst.energy < DISTORTION * found.burst.energy and _is_conjugate(burst, found.burst)
        for found in canceller.found
    )


def is_misfit(canceller: Canceller, guess: Guess, energy: float) -> bool:
    """Whether a path is a small part of what the fit of a far stronger burst has left.

    It would not be reported, and testing it against all of a root's shifts would be slow.
    """
    for burst in (found.burst for found in canceller.found):
        share = _MISFIT_LIKE_IT if guess.has_root_of(burst.guess) else DISTORTION
        if (
            energy < share * burst.energy
            and burst.overlap(guess.starts[0], guess.template.length) > 1 / 16
            and energy < _PART_OF_MISFIT * canceller.unexplained(burst, by_other_tones=True)
        ):
            return True
    return False


def may_be_of_clutter(burst: Burst, level: NoiseLevel) -> bool:
    """Whether a burst leaves enough on its interlace to be the ghost of something unexamined."""
    return burst.energy < 2 * level.energy or _leaves_a_signal(burst, level)


def is_one_burst(canceller: Canceller, burst: Burst, *, is_ambiguous: bool) -> bool:
    """Whether most of a burst of ours was there, even if its index is ambiguous."""
    if overlaps_ambiguous(canceller, burst):
        return False
    return not is_ambiguous or (
        burst.share_on_air > 1 - _LEAST_PART and not _leaves_a_signal(burst, canceller.level(burst))
    )


def overlaps_ambiguous(canceller: Canceller, burst: Burst) -> bool:
    """Whether `burst` may be the misfit of an ambiguous one that is on the air with it."""
    return any(
        other.ambiguous
        and other.burst is not burst
        and abs(other.burst.main_start - burst.main_start) < 0.9 * other.burst.template.length
        and other.burst.energy > _MISFIT_LIKE_IT * burst.energy
        for other in canceller.found
    )


def _has_unlike_symbols(burst: Burst, level: NoiseLevel) -> bool:
    """Whether much is left between tones that fill the band, and little on them.

    Noise would lie on both. Symbols that differ, fitted as repeats, leave only the former.
    """
    template, preamble = burst.template, burst.template.preamble
    return (
        preamble.repeats > 1
        and template.used >= WIDEST_SHARE * preamble.fft_len
        and level.band > sum(level.levels) * (1 + 4 / math.sqrt(level.dof * level.antennas))
        and level.band * template.length > burst.energy / 2
    )


def _is_conjugate(weak: Burst, strong: Burst) -> bool:
    """Whether the weak one is the other's conjugate, mirrored about its carrier or about DC."""
    if strong.overlap_with(weak) < 0.5:
        return False
    template, span = strong.template, (weak.origin, weak.end)
    own = weak.template.paths(weak.sequence, [weak.main_start], weak.cfo, *span)
    starts = [strong.main_start + k * template.resolution / 2 for k in (-1, 0, 1)]
    others = template.paths(strong.sequence, starts, strong.cfo, *span)
    size = scipy.fft.next_fast_len(4 * own.size)
    offsets = math.tau * scipy.fft.fftfreq(size)
    apart = np.minimum(np.abs(offsets), np.abs(offsets - 2 * strong.cfo))
    products = scipy.fft.fft(own * others, size)[:, apart < _IMAGE_OFFSET * template.subcarrier]
    return bool(np.abs(products).max() ** 2 > weak.template.length * template.length / 2)


def _leaves_a_signal(burst: Burst, level: NoiseLevel) -> bool:
    return Hypothesis(burst, level).excess > MISFIT * burst.energy


def _on_air_with(canceller: Canceller, burst: Burst, factor: float) -> list[Burst]:
    """Return the burst, and those within `factor` of its energy that overlap most of it."""
    others = (found.burst for found in canceller.found if found.burst is not burst)
    alike = (
        other for other in others if burst.energy / factor < other.energy < burst.energy * factor
    )
    return [burst, *(other for other in alike if other.overlap_with(burst) > 0.5)]


def _is_under(
    canceller: Canceller, burst: Burst, share: float, *, of_its_root: bool = False
) -> bool:
    """Whether a burst has less than this share of another one that is on the air with it."""
    return any(
        burst.energy < share * other.burst.energy and other.burst.overlap_with(burst) > 1 / 16
        for other in canceller.found
        if not of_its_root or burst.guess.has_root_of(other.burst.guess)
    )


def _may_be_one_symbol(crowd: list[Burst]) -> bool:
    """Whether there are so many sequences that they could add up to anything.

    By (20) all A of them span every delay, so a symbol of another design passes for such a crowd.
    """
    senders = len({(burst.template, burst.sequence) for burst in crowd})
    if senders > _MOST_SENDERS:
        return True
    if senders < max(crowd[0].template.size - 1, 4):
        return False
    return any(np.sum(burst.powers > burst.powers.max() / 100) > 1 for burst in crowd)


def _may_be_ghosts(crowd: list[Burst]) -> bool:
    """Whether the first burst and others have their paths at several starts, whole periods apart.

    By (21) that is where one burst has its ghosts, and together they fit nearly as well as it does.
    """
    if len(crowd) == 1:
        return False
    first, template = crowd[0], crowd[0].template
    in_step = {
        (number, round(apart / template.period))
        for number, burst in enumerate(crowd)
        for start, power in zip(burst.starts, burst.powers, strict=True)
        if abs(apart := start - first.main_start) < template.length / 8
        and abs(math.remainder(apart, template.period)) < template.resolution / 4
        and power > _MISFIT_LIKE_IT * burst.powers.max()
        and burst.has_offset_of(first)
    }
    return len({sender for sender, _ in in_step}) > 1 and len({k for _, k in in_step}) > 2


def _is_spread(canceller: Canceller, burst: Burst) -> bool:
    """Whether the other sequences hold about as much as a burst, at the delay of its main path.

    By (20) a burst leaves nothing there. A ghost of something else is spread over all of them.
    """
    template = burst.template
    begin, rest = canceller.rest_under(burst)
    bins = template.noise_estimator.bins(burst.noise, rest, begin, burst.cfo)[0]
    paths = template.tones * template.steering(
        [burst.main_start + template.preamble.cp_len - begin]
    )
    others = float(np.sum(np.abs(bins @ paths.conj().T) ** 2)) / template.used
    return others > max(burst.unique_energies) / 2


def is_disturbed(canceller: Canceller, burst: Burst) -> bool:
    """Whether the whitening has taken away more than the burst's own misfit could be."""
    if burst.noise.is_white:
        return False
    begin, rest = canceller.rest_under(burst)
    unscaled = _kernel.present_energy(rest * np.c_[burst.noise.scales])[0]
    return unscaled - burst.noise.energy(rest, begin)[0] > burst.energy
