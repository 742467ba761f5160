# SPDX-License-Identifier: GPL-3.0-or-later
"""What a campaign sweeps, and the checks of its settings."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from .. import _checks
from .._lists import Preambles, common_rate, listed
from .._naming import argument
from ..detection.decision import SLOT_FALSE_ALARM, STREAM_FALSE_ALARM
from ..waveform import Preamble
from . import theory
from .channels import Channel
from .limits import check_scene, warn_of_late_arrivals
from .scenes import Receiver, Scene

T = TypeVar("T")

_MAX_POINTS, _MAX_TRIALS, _MAX_NOISE, _MAX_ANTENNAS = 100_000, 10**9, 10**15, 64
_NOISE_SLOTS, _NOISE_SAMPLES = 2048, 10**7  # by default
# The default SNRs, from that at which the ideal detector finds half of the bursts.
_STEADY_STEPS_DB, _FADING_STEPS_DB = range(-5, 8), range(-6, 23, 2)


class Campaign:
    """Every combination of the designs and of the settings that are given as lists.

    Args:
        designs: preambles by name, or just one. A list of preambles is one design: the detector
            searches for all, and the users' indices count through all their sequences.
        snr_db: each user's mean power over the noise in the whole band, at each antenna. By
            default, the range in which each design's detection rate rises.
        per_subcarrier: `snr_db` is against the noise on the used subcarriers alone, as in 3GPP's
            tests.
        cfo: the first user's carrier offset in Hz; further users alternate in sign.
        users: how many different sequences arrive together, within the zone.
        channels: by default, white noise alone.
        doppler: the largest Doppler shift of the fading paths, in Hz. They have Jakes' spectrum.
        delays: in seconds. Each user's delay is drawn from these, not from within the zone.
        indices: each user's sequence is drawn from these, not from all.
        tolerance: in seconds. A burst is detected only if its start is reported this close to the
            arrival of the channel's path of most mean power. By default any path will do.
        false_alarm: the detector's setting; by default, its own default.
        max_cfo: how far the detector searches; by default, to the largest `cfo`, or 0 in slots.
        slotted: use the slot detector.
        antennas: how many the detector combines. They fade independently.
        samp_rate: by default, each design's own, else 1: `cfo` is then in cycles per sample,
            and delays in samples.
        trials: for each combination.
        noise: the samples (slotted: slots) of noise alone in which false alarms are counted.
    """

    def __init__(
        self,
        designs: Preambles | Mapping[str, Preambles],
        *,
        snr_db: float | Iterable[float] | None = None,
        cfo: float | Iterable[float] = 0.0,
        users: int | Iterable[int] = 1,
        channels: Channel | Iterable[Channel] | None = None,
        false_alarm: float | Iterable[float] | None = None,
        max_cfo: float | None = None,
        slotted: bool = False,
        antennas: int = 1,
        samp_rate: float | None = None,
        trials: int = 200,
        noise: int | None = None,
        seed: int = 0,
        per_subcarrier: bool = False,
        doppler: float | Iterable[float] = 0.0,
        delays: float | Iterable[float] | None = None,
        indices: int | Iterable[int] | None = None,
        tolerance: float | None = None,
    ) -> None:
        self.trials = _checks.integer("trials", trials, 0, _MAX_TRIALS)
        noise = (_NOISE_SLOTS if slotted else _NOISE_SAMPLES) if noise is None else noise
        self.noise = _checks.integer("noise", noise, 0, _MAX_NOISE)
        self.seed = _checks.integer("seed", seed, low=0)
        if not (self.trials or self.noise):
            raise ValueError("trials and noise are both 0, which leaves nothing to do")
        cfos = _listed("cfo", cfo, _checks.real)
        if false_alarm is None:
            false_alarm = SLOT_FALSE_ALARM if slotted else STREAM_FALSE_ALARM
        false_alarms = _listed("false_alarm", false_alarm, _probability)
        channels = _listed("channels", Channel.awgn() if channels is None else channels, _channel)
        users = _listed("users", users, functools.partial(_checks.integer, low=1))
        snrs = None if snr_db is None else _listed("snr_db", snr_db, _decibels)
        max_cfo, antennas = _checked_mode(slotted, max_cfo, antennas, cfos)
        if samp_rate is not None:
            samp_rate = _checks.positive("samp_rate", samp_rate, "10e6")
        channel_dopplers = _with_dopplers(channels, _listed("doppler", doppler, _not_negative))
        fixed = _fixed_settings(per_subcarrier, tolerance, delays, indices)
        self._lists_snrs = snrs is not None
        self._points: list[tuple[str, Scene]] = []
        for (name, design), alarm in itertools.product(_named(designs).items(), false_alarms):
            rate = samp_rate or common_rate(listed(design), argument("samp_rate")) or 1.0
            base = Scene(Receiver(design, rate, max_cfo, alarm, bool(slotted), antennas), **fixed)
            for channel, shift in channel_dopplers:
                hardest = dataclasses.replace(
                    base, channel=channel, users=max(users), cfo=max(cfos, key=abs), doppler=shift
                )
                check_scene(name, hardest)
                warn_of_late_arrivals(name, hardest)
            swept_snrs = snrs or _default_snrs(base, channels)
            self._add_points(name, base, channel_dopplers, users, cfos, swept_snrs)

    @property
    def _receivers(self) -> list[Receiver]:
        return list(dict.fromkeys(scene.receiver for _, scene in self._points))

    def _add_points(self, name: str, base: Scene, *axes: list[Any]) -> None:
        if len(self._points) + math.prod(map(len, axes)) > _MAX_POINTS:
            raise ValueError(f"the sweep has over {_MAX_POINTS:,} points; list fewer values")
        if not self.trials:
            self._points.append((name, Scene(base.receiver)))
            return
        for (channel, doppler), users, cfo, snr_db in itertools.product(*axes):
            scene = dataclasses.replace(
                base, channel=channel, doppler=doppler, users=users, cfo=cfo, snr_db=snr_db
            )
            self._points.append((name, scene))


def _listed(name: str, values: Any, check: Callable[[str, Any], T]) -> list[T]:
    several = isinstance(values, Iterable) and not isinstance(values, str)
    checked = [check(name, value) for value in (values if several else [values])]
    if not checked:
        raise ValueError(f"{name} is empty; list at least one value")
    return list(dict.fromkeys(checked))


def _decibels(name: str, value: Any) -> float:
    return _checks.real(name, value, -200, 200) + 0.0


def _probability(name: str, value: Any) -> float:
    return _checks.real(name, _checks.positive(name, value, "1e-6"), high=0.5)


def _channel(name: str, value: Any) -> Channel:
    if not isinstance(value, Channel):
        raise ValueError(f"{name} must hold Channels, such as Channel.rayleigh(); got {value!r}")
    return value


def _not_negative(name: str, value: Any) -> float:
    return _checks.real(name, value, low=0) + 0.0


def _with_dopplers(channels: list[Channel], dopplers: list[float]) -> list[tuple[Channel, float]]:
    """Return each channel with each Doppler shift. One that does not fade has none."""
    if any(dopplers) and not any(channel.fading for channel in channels):
        raise ValueError("doppler needs a channel that fades, such as rayleigh or TDLC300")
    return [(each, shift) for each in channels for shift in (dopplers if each.fading else [0.0])]


def _fixed_settings(
    per_subcarrier: bool, tolerance: float | None, delays: Any, indices: Any
) -> dict[str, Any]:
    """Return what all scenes share."""
    fixed: dict[str, Any] = {"per_subcarrier": bool(per_subcarrier)}
    if tolerance is not None:
        fixed["tolerance"] = _checks.positive("tolerance", tolerance, "1e-6")
    if delays is not None:
        fixed["delays"] = tuple(_listed("delays", delays, _not_negative))
    if indices is not None:
        fixed["indices"] = tuple(_listed("indices", indices, _checks.integer))
    return fixed


def _named(
    designs: Preambles | Mapping[str, Preambles],
) -> dict[str, Preamble | tuple[Preamble, ...]]:
    named = designs if isinstance(designs, Mapping) else {"design": designs}
    if not named:
        raise ValueError("designs is empty; give a zczseq.Preamble, such as preset('ds57')")
    lists = {name: listed(design, "each of designs") for name, design in named.items()}
    return {name: each if len(each) > 1 else each[0] for name, each in lists.items()}


def _checked_mode(
    slotted: bool, max_cfo: float | None, antennas: int, cfos: list[float]
) -> tuple[float, int]:
    antennas = _checks.integer("antennas", antennas, 1, _MAX_ANTENNAS)
    if max_cfo is None:
        max_cfo = 0.0 if slotted else max(map(abs, cfos))
    return _checks.real("max_cfo", max_cfo, low=0), antennas


def _default_snrs(scene: Scene, channels: list[Channel]) -> list[float]:
    threshold = theory.ideal_threshold(scene.receiver) / 2
    half_found = threshold / (scene.receiver.antennas * scene.receiver.burst_len)
    middle = round(10 * math.log10(half_found) - scene.band_snr_db(scene.shares[0][0]))
    steps = _FADING_STEPS_DB if any(channel.fading for channel in channels) else _STEADY_STEPS_DB
    return [float(middle + step) for step in steps]
