# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver of streams and slots alike: identify a burst, cancel it, review it, report it."""

import collections
import contextlib
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _kernel
from . import drift, fitting, mismatch, overlaps, paths, pursuit, whitening
from .cancellation import Canceller, Found
from .decision import NoiseLevel, Rule
from .diagnoses import Sign
from .fitting import Burst, Guess, Range
from .identification import Identification
from .template import Template

# Single precision's floor, as a share of a burst's power.
_ROUNDING = 1e-14


class Estimate(NamedTuple):
    """All that is reported of a burst. The kernel's shortcut gives the fields up to `score`."""

    template: Template
    sequence: int
    start: float
    cfo: float
    gain: complex
    echoes: tuple[tuple[float, complex], ...]
    frequency_response: NDArray[np.complex128]  # read-only
    snr: float
    score: float
    ambiguous: bool = False
    coverage: float = 1.0


class Receiver:
    """Explains a residual as bursts. `signs` counts what a user may want to act on."""

    def __init__(self, canceller: Canceller, rule: Rule, signs: collections.Counter[Sign]) -> None:
        self.canceller, self.rule, self.signs = canceller, rule, signs
        self._last_stranger = -math.inf
        self._band_powers: tuple[NoiseLevel | None, list[float]] = (None, [])

    def examine(self, guess: Guess, allowed: Range, *, may_be_spread: bool) -> list[Found]:
        """Cancel the burst near `guess`, if there is one. Return all bursts that have changed."""
        canceller = self.canceller
        known = {found: len(found.burst.starts) for found in canceller.found}
        new = Identification(canceller, self.rule, allowed).at(guess, may_be_spread=may_be_spread)
        changed = [self._admit(found, allowed[0]) for found in new]
        group = [
            other
            for other in canceller.found
            if not other.is_final and any(other.burst.touches(found.burst) for found in changed)
        ]
        if group and (len(group) > 1 or group != changed):
            overlaps.settle(canceller, self.rule, group)
        # The joint fit may have dropped all the new paths again. Then nothing has changed.
        if any(len(found.burst.starts) > known.get(found, 0) for found in canceller.found):
            return group + [found for found in changed if found not in group]
        return []

    def finds_anything(self, guess: Guess, allowed: Range, *, may_be_spread: bool) -> bool:
        """Whether there is a burst near `guess`. It is not cancelled."""
        search = Identification(self.canceller, self.rule, allowed)
        return bool(search.at(guess, may_be_spread=may_be_spread))

    def take_up(self, estimate: Estimate, clear: _kernel.ClearBurst) -> Found:
        """Return a burst that the shortcut has cancelled, as one that this receiver has found."""
        canceller, guess = self.canceller, Guess(*estimate[:2], clear.starts, estimate.cfo)
        noise = whitening.noise_shape(canceller, guess.template, estimate.start, guess.cfo)
        canceller.residual.restore(clear.origin, clear.model(len(noise.scales)))
        found = Found(fitting.fit(canceller.residual, noise.without_filter(), guess), is_stale=True)
        canceller.add(found)
        return found

    def count_stranger(self, template: Template, start: float) -> None:
        """Count a signal on the interlace, unless a burst explains it or it has been counted."""
        # The scan sees a rise in energy up to a burst's length late, and data may follow a burst.
        around = start - 2 * template.length, 4 * template.length
        bursts = (found.burst for found in self.canceller.found if self._may_explain(found))
        is_new = abs(start - self._last_stranger) > 2 * template.length
        if is_new and not any(burst.overlap(*around) for burst in bursts):
            self._last_stranger = start
            self.signs[Sign.OTHER_DESIGN] += 1

    def review(
        self, found: Found, allowed: Range, *, has_shed: bool = False
    ) -> tuple[Estimate, Burst] | None:
        """Return the final estimate of a burst, now that its neighbours have all been cancelled.

        With `has_shed`, some of them may have been left unexamined.
        """
        canceller = self.canceller
        if not found.is_final:
            overlaps.gather_echoes(canceller, self.rule, found)
            if found not in canceller.found:
                return None
        burst = found.burst
        # Its misfit may have been cancelled as further bursts. Restore those before the last fit.
        for other in [] if found.is_final else canceller.found[:]:
            if other.is_silent and other is not found and other.burst.is_same_sender(burst):
                canceller.remove(other)
                found.level = None
        if found.is_stale and not found.is_final:
            canceller.remove(found)
            again = Identification(canceller, self.rule, allowed).at(burst.main_path, known=burst)
            if not again:
                # The neighbours have taken over what it explained, if there are any.
                self.count_stranger(burst.template, burst.main_start)
                return None
            # If it still comes with a crowd that has not been found, it stays as it is.
            found = self._cancel(again[0] if len(again) == 1 else Found(burst, ambiguous=True))
        is_whole = not (found.is_silent or found.is_final or found.burst.share_on_air < 1)
        level = self.complete(found) if is_whole else canceller.level(found.burst)
        found.is_final = True
        found.ambiguous |= has_shed and mismatch.may_be_of_clutter(found.burst, level)
        sign = mismatch.mark_strangers(canceller, found, level)
        if sign is Sign.OTHER_DESIGN:
            self.count_stranger(burst.template, burst.main_start)
        elif sign:
            self.signs[sign] += 1
        return None if found.is_silent else (self.estimate(found, level), found.burst)

    def complete(self, found: Found) -> NoiseLevel:
        """Fit a burst with all its echoes, in the noise that it leaves, and return that.

        Weak interference shows only once the burst is cancelled. Far echoes are fitted last, since
        they would otherwise absorb other senders' energy.
        """
        canceller, burst = self.canceller, found.burst
        noise = whitening.noise_around(canceller, burst)
        canceller.remove(found)
        is_unchanged = noise.is_white and burst.noise.is_white and len(noise.scales) == 1
        burst = burst._replace(noise=noise)
        level = (is_unchanged and found.level) or canceller.level(burst)
        window = found.window or burst.around(burst.template.spread)
        if burst.template.ghost_delays and not found.window:
            # Identification has already tested earlier starts, so add no paths before the first.
            window = (burst.starts[0] - burst.template.resolution, window[1])
        burst, level = pursuit.fit_channel(canceller, burst, level, window)
        found.burst = drift.followed(canceller.residual, burst, level)
        canceller.add(found)
        return canceller.level(found.burst) if found.burst.distortion else level

    def estimate(self, found: Found, level: NoiseLevel) -> Estimate:
        """Return what there is to report of a cancelled burst."""
        canceller, burst = self.canceller, found.burst
        with canceller.restored(found) if len(burst.starts) > 1 else contextlib.nullcontext():
            resolved = paths.resolved_paths(canceller.residual, burst, level)
        response = paths.frequency_response(burst, resolved.start)
        response.flags.writeable = False
        return Estimate(
            burst.template,
            burst.sequence,
            resolved.start,
            burst.cfo,
            resolved.gain,
            resolved.echoes,
            response,
            self._snr(burst, level),
            burst.energy / (burst.energy + level.energy),
            found.ambiguous,
            level.coverage,
        )

    def _may_explain(self, found: Found) -> bool:
        if found.burst.template.is_mirror:
            return True
        is_ambiguous = found.ambiguous or mismatch.overlaps_ambiguous(self.canceller, found.burst)
        return not (found.is_silent or (found.is_final and is_ambiguous))

    def _admit(self, found: Found, earliest: float) -> Found:
        """Cancel a new burst, or add it to its sender's. Return the one that has changed."""
        if (first := _first_of_run(self.canceller, found.burst, earliest)) is not found.burst:
            found.burst, found.level, found.is_stale = first, None, True
        host = self._host_of(found.burst)
        if host is not None and self._add_echoes(host, found.burst):
            return host
        return self._cancel(found)

    def _cancel(self, found: Found) -> Found:
        level = found.level or self.canceller.level(found.burst)
        found.burst = drift.followed(self.canceller.residual, found.burst, level)
        mismatch.mark_pieces(found, level, self._host_of(found.burst))
        if mismatch.is_image(self.canceller, found.burst):
            found.is_silent = found.is_final = True
        self.canceller.add(found)
        return found

    def _host_of(self, burst: Burst) -> Found | None:
        """Return the strongest burst that the same sender is already known for."""
        hosts = (found for found in self.canceller.found if found.burst.is_same_sender(burst))
        return max(hosts, key=lambda found: found.burst.energy, default=None)

    def _add_echoes(self, host: Found, echoes: Burst) -> bool:
        """Refit `host` in the noise of `echoes`, and with their paths if it needs them.

        Return whether that explains them.
        """
        canceller, old = self.canceller, host.burst
        if host.is_final or old.share_on_air < 1 or not old.has_offset_of(echoes):
            return False
        level = canceller.level(echoes)
        canceller.remove(host)
        span = min(old.origin, echoes.origin), max(old.end, echoes.end)
        enough = canceller.left_by(old._replace(noise=echoes.noise), *span)[0] - echoes.energy / 2
        for starts in old.starts, old.starts + echoes.starts:
            burst = fitting.fit(canceller.residual, echoes.noise, old.guess._replace(starts=starts))
            if starts is not old.starts:
                burst = pursuit.with_near_paths(canceller, burst, level).burst
            if canceller.left_by(burst, *span)[0] < enough:
                host.burst, host.level, host.window, host.is_stale = burst, None, None, True
                break
        canceller.add(host)
        return host.burst is not old

    def _snr(self, burst: Burst, level: NoiseLevel) -> float:
        """Return a burst's mean power over that of all else in the band, on the mean antenna."""
        if self._band_powers[0] is not level:  # a slot's users share theirs
            rest = self.canceller.rest_under(burst)[1]
            end = rest.shape[1] // 16  # each radio shapes the ends its own way
            sums = map(_kernel.present_energy, rest[:, end : rest.shape[1] - end])
            self._band_powers = (level, [energy / max(present, 1) for energy, present in sums])
        on_air = min(burst.model.shape[1], burst.template.length)
        powers = [_kernel.present_energy(row)[0] / on_air for row in burst.model]
        ratios = [
            power / max(noise, _ROUNDING * power, math.ulp(0))
            for power, noise, scale in zip(
                powers, self._band_powers[1], burst.noise.scales, strict=True
            )
            if scale
        ]
        return sum(ratios) / len(ratios)


def _first_of_run(canceller: Canceller, burst: Burst, earliest: float) -> Burst:
    """Return the burst with which a seamless run begins, from `earliest` on.

    Where a burst is a whole number of symbols, a run of them fits as well a symbol later. So the
    bursts' boundaries must be counted from the run's beginning.
    """
    fft_len = burst.template.preamble.fft_len
    symbols, spare = divmod(burst.template.length, fft_len)
    # A fit that starts before the run lacks one symbol. Put the limit at half of that loss.
    enough = burst.energy * (1 - 0.5 / symbols) ** 2
    while symbols > 1 and not spare and burst.starts[0] - fft_len >= earliest:
        guess = burst.guess._replace(starts=[start - fft_len for start in burst.starts])
        earlier = fitting.fit(canceller.residual, burst.noise, guess)
        if earlier.energy < enough:
            break
        burst = earlier
    return burst
