# SPDX-License-Identifier: GPL-3.0-or-later
"""A point's figures with their confidence intervals."""

import dataclasses
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from . import theory
from .scenes import Scene
from .tally import Tally

_TAIL = 0.025  # on each side of a 95 % interval


class Estimate(NamedTuple):
    """A measured value and its 95 % confidence interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Result:
    """One point of a campaign. What was not measured, or does not apply, is None.

    Attributes:
        snr_db: over the whole band, or if `per_subcarrier`, on the used subcarriers.
        energy_db: a burst's energy over the noise density, at one antenna.
        detection_rate: the share of bursts reported with their index, within two chips of a path,
            or within `tolerance` seconds of the strongest one.
        wrong_index_rate: the share missed while an index that nobody sent was reported.
        spurious_rate: all other reports, per trial.
        timing_rms: the error of `start` in samples, among the bursts that were detected.
        cfo_rms: likewise of `cfo`, in Hz.
        ideal_detection_rate: see `theory.ideal_detection_rate`.
        timing_bound: the Cramér–Rao bound of `timing_rms`, for white noise alone.
        cfo_bound: likewise of `cfo_rms`.
        noise: the samples or slots of noise alone that gave `false_alarms`. They are shared by
            all points with the same design and `false_alarm` setting.
        false_slots: how many of those slots gave any false alarm.
    """

    design: str
    slotted: bool
    antennas: int
    samp_rate: float
    max_cfo: float
    false_alarm: float
    channel: str | None = None
    delay_spread: float | None = None
    users: int | None = None
    cfo: float | None = None
    snr_db: float | None = None
    energy_db: float | None = None
    trials: int = 0
    detection_rate: Estimate | None = None
    wrong_index_rate: Estimate | None = None
    spurious_rate: Estimate | None = None
    timing_rms: Estimate | None = None
    cfo_rms: Estimate | None = None
    ideal_detection_rate: float | None = None
    timing_bound: float | None = None
    cfo_bound: float | None = None
    noise: int
    false_alarms: int
    false_alarm_rate: Estimate | None
    false_slots: int | None = None
    false_slot_rate: Estimate | None = None
    doppler: float | None = None
    per_subcarrier: bool = False
    tolerance: float | None = None

    def as_row(self) -> dict[str, Any]:
        """Return the fields by name. An estimate adds NAME_low and NAME_high."""
        row: dict[str, Any] = {}
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.type == Estimate | None:
                names = field.name, f"{field.name}_low", f"{field.name}_high"
                row.update(zip(names, value or [None] * 3, strict=True))
            else:
                row[field.name] = value
        return row


def summarize(name: str, scene: Scene, tally: Tally, noise: Tally) -> Result:
    """Return the figures of a scene, and of its receiver in noise alone."""
    receiver, channel = scene.receiver, scene.channel
    false_slots = noise.spurious - noise.repeated if receiver.slotted else None
    result = Result(
        design=name,
        slotted=receiver.slotted,
        antennas=receiver.antennas,
        samp_rate=receiver.samp_rate,
        max_cfo=receiver.max_cfo,
        false_alarm=receiver.false_alarm,
        noise=noise.size,
        false_alarms=noise.spurious,
        false_alarm_rate=event_rate(noise.spurious, noise.size),
        false_slots=false_slots,
        false_slot_rate=(
            proportion(false_slots, noise.size) if noise.size and false_slots is not None else None
        ),
    )
    if channel is None:
        return result
    timing_bound, cfo_bound = theory.cramer_rao_bounds(scene) or (None, None)
    return dataclasses.replace(
        result,
        channel=channel.name,
        delay_spread=float(f"{channel.delay_spread:.12g}"),
        users=scene.users,
        cfo=scene.cfo,
        snr_db=scene.snr_db,
        energy_db=theory.energy_db(scene),
        trials=tally.size,
        detection_rate=proportion(tally.detected, tally.size * scene.users),
        wrong_index_rate=proportion(tally.wrong_index, tally.size * scene.users),
        spurious_rate=event_rate(tally.spurious, tally.size),
        timing_rms=root_mean_square(tally.timing_squares, tally.timing_fourths, tally.detected),
        cfo_rms=root_mean_square(tally.cfo_squares, tally.cfo_fourths, tally.detected),
        ideal_detection_rate=theory.ideal_detection_rate(scene),
        timing_bound=timing_bound,
        cfo_bound=cfo_bound,
        doppler=scene.doppler,
        per_subcarrier=scene.per_subcarrier,
        tolerance=scene.tolerance,
    )


def proportion(hits: int, total: int) -> Estimate:
    """Return a share with its Clopper–Pearson interval."""
    from scipy.special import betaincinv

    low = betaincinv(hits, total - hits + 1, _TAIL) if hits else 0
    high = betaincinv(hits + 1, total - hits, 1 - _TAIL) if hits < total else 1
    return Estimate(hits / total, float(low), float(high))


def event_rate(events: int, exposure: int) -> Estimate | None:
    """Return a Poisson rate with its exact interval, which bounds the rate even with no event."""
    from scipy.special import gammaincinv

    if not exposure:
        return None
    low, high = gammaincinv(events, _TAIL) if events else 0, gammaincinv(events + 1, 1 - _TAIL)
    return Estimate(events / exposure, float(low) / exposure, float(high) / exposure)


def root_mean_square(squares: Fraction, fourths: Fraction, count: int) -> Estimate | None:
    """Return an RMS error from the sums of the errors' second and fourth powers.

    The interval is the chi-squared one, with fewer degrees of freedom if outliers rule the sum.
    """
    from scipy.special import chdtri

    if not count:
        return None
    value = math.sqrt(squares / count)
    excess = fourths * count / squares**2 - 1 if squares else 0  # 2 for Gaussian errors
    degrees = 2 * count / max(float(excess), 2)
    low, high = (value * math.sqrt(degrees / chdtri(degrees, tail)) for tail in (_TAIL, 1 - _TAIL))
    return Estimate(value, low, high)
