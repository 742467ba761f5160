# SPDX-License-Identifier: GPL-3.0-or-later
"""Radio channels, as a mean power for each path."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .. import _checks

_TAPS, _TAP_DECAY = 12, 0.5  # the exponential profile ends 24 dB down


@dataclass(frozen=True, init=False)
class Channel:
    """Paths at `delays` (seconds after the first) with mean `powers`, scaled to sum to 1.

    With `fading`, each path has a complex Gaussian gain; without, only its phase is random. The
    gains are drawn anew for each burst and antenna, and hold still during a burst unless a
    campaign has a `doppler`. With `line_of_sight`, the first path does not fade.
    """

    name: str
    delays: tuple[float, ...]
    powers: tuple[float, ...]
    fading: bool
    line_of_sight: bool = field(metadata={"is_new": True})

    def __init__(
        self,
        name: str,
        delays: Iterable[float] = (0.0,),
        powers: Iterable[float] = (1.0,),
        fading: bool = True,
        *,
        line_of_sight: bool = False,
    ) -> None:
        delays = [_checks.real("each of delays", delay, low=0) for delay in delays]
        powers = [_checks.positive("each of powers", power) for power in powers]
        if len(delays) != len(powers) or min(delays, default=None) != 0:
            raise ValueError("delays must include 0 and be as many as powers, such as [0, 1e-6]")
        object.__setattr__(self, "name", str(name))
        object.__setattr__(self, "delays", tuple(delays))
        object.__setattr__(self, "powers", tuple(power / math.fsum(powers) for power in powers))
        object.__setattr__(self, "fading", bool(fading))
        object.__setattr__(self, "line_of_sight", bool(line_of_sight))

    @classmethod
    def awgn(cls) -> "Channel":
        """One steady path, so that only the white noise is left."""
        return cls("awgn", fading=False)

    @classmethod
    def rayleigh(cls) -> "Channel":
        """One fading path."""
        return cls("rayleigh")

    @classmethod
    def tdl(cls, delay_spread: float) -> "Channel":
        """A tapped delay line with this RMS spread: twelve fading paths, ever weaker."""
        delay_spread = _checks.positive("delay_spread", delay_spread, "100e-9")
        steps = np.arange(_TAPS)
        unit = cls("tdl", steps, np.exp(-_TAP_DECAY * steps))
        return cls("tdl", steps * delay_spread / unit.delay_spread, unit.powers)

    @classmethod
    def profile(cls, name: str, delay_spread: float = 100e-9) -> "Channel":
        """One of 3GPP's delay profiles, such as "EPA". `delay_spread` scales TDL-A to TDL-E."""
        if (name := str(name).upper()) not in _profiles():
            raise ValueError(f"the profile must be one of {', '.join(_profiles())}; got {name!r}")
        unit, sight, *numbers = _profiles()[name]
        scale = 1e-9 if unit == "ns" else _checks.positive("delay_spread", delay_spread, "100e-9")
        delays, levels = np.array(numbers, dtype=float).reshape(-1, 2).T
        return cls(name, delays * scale, 10 ** (levels / 10), line_of_sight=sight == "los")

    @property
    def steady(self) -> NDArray[np.bool_]:
        """Which paths do not fade."""
        steady = np.full(len(self.delays), not self.fading)
        steady[0] |= self.line_of_sight
        return steady

    @property
    def delay_spread(self) -> float:
        """The RMS spread of the delays, weighted by power."""
        delays = np.array(self.delays)
        return math.sqrt(np.dot(self.powers, (delays - np.dot(self.powers, delays)) ** 2))

    def draw(self, random: np.random.Generator, count: int) -> NDArray[np.complex128]:
        """Return the paths' gains for `count` independent links, count × paths."""
        gains = random.standard_normal((count, 2 * len(self.powers))).view(np.complex128)
        gains /= np.where(self.steady, np.abs(gains), math.sqrt(2))
        return np.asarray(gains * np.sqrt(self.powers), np.complex128)


@functools.cache
def _profiles() -> dict[str, list[str]]:
    lines = Path(__file__).with_name("profiles.txt").read_text(encoding="utf-8").splitlines()
    return {name: words for name, *words in map(str.split, lines) if name != "#"}


def named_channels(names: Sequence[str], delay_spreads: Sequence[float]) -> list[Channel]:
    """Return the channels of these names; "tdl" and TDL-A to TDL-E once for each RMS spread.

    With no names, that is "tdl" if there are spreads, and else "awgn".
    """
    names = [name.upper() for name in names] or ["TDL" if delay_spreads else "AWGN"]
    plain = {"AWGN": Channel.awgn(), "RAYLEIGH": Channel.rayleigh()}
    if unknown := [name for name in names if name not in (*plain, "TDL", *_profiles())]:
        raise ValueError(
            f"--channel takes a list of awgn, rayleigh, tdl, {', '.join(_profiles())}; "
            f"got {unknown[0].lower()!r}"
        )
    scaled = {"TDL", *(name for name, (unit, *_) in _profiles().items() if unit == "rms")}
    if scaled.isdisjoint(names) == bool(delay_spreads):
        raise ValueError(
            "the channels tdl and TDL-A to TDL-E, and --rms-delay-spread (or --delay-spread), "
            "such as 100ns, need each other"
        )
    channels = []
    for name in names:
        if name in scaled:
            make = Channel.tdl if name == "TDL" else functools.partial(Channel.profile, name)
            channels += [make(spread) for spread in delay_spreads]
        else:
            channels.append(plain.get(name) or Channel.profile(name))
    return channels
