"""What a campaign sweeps, and the checks of its settings."""

import functools
import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from .. import _checks
from ..detection.decision import SLOT_FALSE_ALARM, STREAM_FALSE_ALARM
from ..waveform import Preamble
from . import theory
from .channels import Channel
from .scenes import Receiver, Scene

T = TypeVar("T")

_MAX_POINTS, _MAX_TRIALS, _MAX_NOISE, _MAX_ANTENNAS = 100_000, 10**9, 10**15, 64
_NOISE_SLOTS, _NOISE_SAMPLES = 2048, 10**7  # by default
_LEAST_DELAY = 1e-3  # in samples; one that is smaller was meant in seconds
_NOTABLE_SHARE = 0.05  # of a channel's power
# The default SNRs, from that at which the ideal detector finds half of the bursts.
_STEADY_STEPS_DB, _FADING_STEPS_DB = range(-5, 8), range(-6, 23, 2)


class Campaign:
    """Every combination of the designs and of the settings that are given as lists.

    Args:
        designs: preambles by name, or just one.
        snr_db: each user's mean power over the noise in the whole band, at each antenna. By
            default, the range in which each design's detection rate rises.
        cfo: the first user's carrier offset in Hz; further users alternate in sign.
        users: how many different sequences arrive together, within the zone.
        channels: by default, white noise alone.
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
        designs: Preamble | Mapping[str, Preamble],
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
        self._points: list[tuple[str, Scene]] = []
        for (name, preamble), alarm in itertools.product(_named(designs).items(), false_alarms):
            rate = samp_rate or preamble.samp_rate or 1.0
            receiver = Receiver(preamble, rate, max_cfo, alarm, bool(slotted), antennas)
            _check_fits(name, receiver, channels, users, cfos)
            swept_snrs = snrs or _default_snrs(receiver, channels)
            self._add_points(name, receiver, channels, users, cfos, swept_snrs)

    def _add_points(self, name: str, receiver: Receiver, *axes: list[Any]) -> None:
        if len(self._points) + math.prod(map(len, axes)) > _MAX_POINTS:
            raise ValueError(f"the sweep has over {_MAX_POINTS:,} points; list fewer values")
        settings = itertools.product(*axes) if self.trials else [()]
        self._points += [(name, Scene(receiver, *values)) for values in settings]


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


def _named(designs: Preamble | Mapping[str, Preamble]) -> Mapping[str, Preamble]:
    named = designs if isinstance(designs, Mapping) else {"design": designs}
    for preamble in named.values() or [None]:
        _checks.instance("each of designs", preamble, Preamble, "preset('ds57')")
    return named


def _checked_mode(
    slotted: bool, max_cfo: float | None, antennas: int, cfos: list[float]
) -> tuple[float, int]:
    antennas = _checks.integer("antennas", antennas, 1, _MAX_ANTENNAS)
    if max_cfo is None:
        max_cfo = 0.0 if slotted else max(map(abs, cfos))
    return _checks.real("max_cfo", max_cfo, low=0), antennas


def _check_fits(
    name: str, receiver: Receiver, channels: list[Channel], users: list[int], cfos: list[float]
) -> None:
    preamble, rate = receiver.preamble, receiver.samp_rate
    _checks.integer(f"users of {name}", max(users), 1, preamble.size)
    if max(receiver.max_cfo, *map(abs, cfos)) > rate / 2:
        raise ValueError(
            f"a carrier offset exceeds half the sample rate of {name}, {rate:g}; "
            "give --rate (samp_rate), or a smaller offset"
        )
    for channel in channels:
        _check_delays(name, receiver, channel)


def _check_delays(name: str, receiver: Receiver, channel: Channel) -> None:
    preamble, rate = receiver.preamble, receiver.samp_rate
    if (longest := max(channel.delays) * rate) > preamble.burst_len:
        raise ValueError(
            f"the channel's last path comes {longest:g} samples late, after the end of {name}; "
            "give a smaller delay spread, in seconds, such as 100e-9"
        )
    if rate == 1 and 0 < longest < _LEAST_DELAY:
        raise ValueError(f"delays in seconds need a rate for {name}; give --rate (samp_rate)")
    reach = receiver.zone if receiver.slotted else max(receiver.zone, preamble.guard_len)
    paths = zip(channel.delays, channel.powers, strict=True)
    if (late := sum(power for delay, power in paths if delay * rate > reach)) > _NOTABLE_SHARE:
        warnings.warn(
            f"{late:.0%} of the channel's power comes later than {name} allows, {reach:g} samples: "
            f"the delay spread is an RMS value, and the last path is {longest:.3g} samples late",
            stacklevel=4,
        )


def _default_snrs(receiver: Receiver, channels: list[Channel]) -> list[float]:
    threshold = theory.ideal_threshold(receiver) / 2
    half_found = threshold / (receiver.antennas * receiver.preamble.burst_len)
    steps = _FADING_STEPS_DB if any(channel.fading for channel in channels) else _STEADY_STEPS_DB
    return [float(round(10 * math.log10(half_found)) + step) for step in steps]
