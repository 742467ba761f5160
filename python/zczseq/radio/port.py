# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands need of a radio, whatever its driver."""

import abc
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .. import _checks
from ..blocks import transmit_monitor
from . import models
from .errors import await_that, check_choice, explained

# A radio silently sets the nearest value that it can. A larger difference than these is an error.
_RATE_TOLERANCE = 0.1  # of the rate asked
_FREQ_TOLERANCE = 0.01  # of the sample rate


@dataclass(frozen=True)
class Tuning:
    """What is asked of one direction. By default: the lowest gain, and the radio's own antenna.

    `band` is the share of the sample rate, about its middle, that the signal needs.
    """

    freq: float
    rate: float
    gain: float | None = None
    antenna: str | None = None
    channels: Sequence[int] = (0,)
    lo_offset: float = 0.0
    band: float = 1.0

    def __post_init__(self) -> None:
        _checks.positive("the frequency", self.freq, "2.45e9")
        _checks.positive("the rate", self.rate, "5e6")
        for channel in self.channels:
            _checks.integer("the channel", channel, 0, 255)
        if len(set(self.channels)) < len(self.channels):
            raise ValueError(f"the channels must differ, such as 0,1; got {list(self.channels)}")


class Board(abc.ABC):
    """One motherboard's references and time. `kind` is "clock" or "time"."""

    @abc.abstractmethod
    def sources(self, kind: str) -> Sequence[str]: ...

    @abc.abstractmethod
    def source(self, kind: str) -> str: ...

    @abc.abstractmethod
    def set_source(self, kind: str, name: str) -> None: ...

    @abc.abstractmethod
    def sensor(self, name: str) -> int | None:
        """Return a flag or a whole number, or None if the board has no such sensor."""

    @abc.abstractmethod
    def last_pps(self) -> Fraction: ...

    @abc.abstractmethod
    def set_time(self, seconds: Fraction, *, at_next_pps: bool = False) -> None: ...


class Port(abc.ABC):
    """One direction of a radio. A `place` is a channel's place in its streamer.

    Attributes:
        block: has a stream port for each channel. It writes `rx_time` tags, or else it sends each
            `packet_len` burst at its `tx_time`.
        has_clock: without one, received times count samples, and sending is one endless stream.
        shares_time: whether the time was set on a pulse that other radios can share.
    """

    block: Any
    has_clock = True
    shares_time = False

    def __init__(self, direction: str, asked: Tuning) -> None:
        self.direction, self.channels, self._asked = direction, list(asked.channels), asked

    @property
    @abc.abstractmethod
    def rate(self) -> float: ...

    @property
    @abc.abstractmethod
    def freq(self) -> float: ...

    @property
    @abc.abstractmethod
    def master_clock(self) -> float:
        """The rate of the ticks that times count, or 0 if the driver does not tell."""

    @property
    @abc.abstractmethod
    def model(self) -> str: ...

    @property
    @abc.abstractmethod
    def serial(self) -> str: ...

    @property
    @abc.abstractmethod
    def driver(self) -> str:
        """Its name and version."""

    @abc.abstractmethod
    def boards(self) -> Sequence[Board]: ...

    @abc.abstractmethod
    def now(self) -> Fraction:
        """Return the device's time."""

    @abc.abstractmethod
    def gain(self) -> float: ...

    @abc.abstractmethod
    def antenna(self) -> str: ...

    @abc.abstractmethod
    def _gain_range(self, place: int) -> tuple[float, float]: ...

    @abc.abstractmethod
    def _antennas(self, place: int) -> Sequence[str]: ...

    @abc.abstractmethod
    def _bandwidth(self) -> float:
        """Return that of the analogue filter, or 0 if the driver does not tell."""

    @abc.abstractmethod
    def _is_lo_locked(self, place: int) -> bool: ...

    @abc.abstractmethod
    def _set(self, place: int, setting: str, value: Any) -> None:
        """Set "gain", "antenna", or "freq" as a pair with the LO offset."""

    @abc.abstractmethod
    def _set_rate(self, rate: float, master_clock: float | None = None) -> None: ...

    @abc.abstractmethod
    def make_streamer(self) -> None:
        """Do now what could fail in a flowgraph's start, which would then wait for ever."""

    def spans_boards(self) -> bool:
        """Tell whether the channels lie on several motherboards."""
        return False

    def connect_reports(self, top: Any, monitor: transmit_monitor) -> None:  # noqa: B027
        """Have the monitor told of late bursts and underflows, if the block sends messages."""

    def poll_reports(self, monitor: transmit_monitor) -> None:  # noqa: B027
        """Tell the monitor of them, if the driver has to be asked."""

    @property
    def hardware(self) -> str:
        return f"{self.model} (serial {self.serial})"

    @property
    def tick_step(self) -> Fraction:
        """The seconds of which a timed burst's start must be a multiple; 0 for any."""
        ticks = models.tick_step(self.model, self.master_clock)
        return ticks / Fraction(round(self.master_clock)) if ticks > 1 else Fraction(0)

    @property
    def align(self) -> int:
        """The samples of which a timed burst's start must be a multiple."""
        return (self.tick_step * Fraction(self.rate)).limit_denominator(2**16).numerator or 1

    def whole_period(self, seconds: float) -> int:
        """Return the samples of the nearest period that timed bursts can keep."""
        return round(Fraction(seconds) * Fraction(self.rate) / self.align) * self.align

    def __str__(self) -> str:
        listed = ",".join(map(str, self.channels))
        channels = "" if self.channels == [0] else f", channel{'s' * (',' in listed)} {listed}"
        return (
            f"{self.direction} on {self.hardware}{channels}: {_mega(self.freq)} MHz, "
            f"{_mega(self.rate)} MS/s, gain {self.gain():g} dB, antenna {self.antenna()}"
        )

    def tune(self, *, may_pick_clock: bool) -> None:
        """Set all that was asked."""
        asked, places = self._asked, range(len(self.channels))
        for place in places:
            self._set(place, "gain", self._gain_range(place)[0])
        clock = models.clock_to_set(self.model, asked.rate, self._needed_band(), len(places))
        with explained(f"the radio cannot do {_mega(asked.rate)} MS/s"):
            self._set_rate(asked.rate, clock if may_pick_clock else None)
        for place in places:
            self._set(place, "freq", (asked.freq, asked.lo_offset))
            if asked.antenna is not None:
                check_choice(f"the {self.direction} antenna", asked.antenna, self._antennas(place))
                self._set(place, "antenna", asked.antenna)
            low, high = self._gain_range(place)  # it can depend on the frequency
            gain = low if asked.gain is None else asked.gain
            self._set(
                place, "gain", _checks.real(f"the {self.direction} gain in dB", gain, low, high)
            )

    def verify(self) -> None:
        """Refuse a rate or a frequency far from the one asked, and warn of any other change."""
        asked, rate, freq = self._asked, self.rate, self.freq
        remedy = models.rate_remedy(self.model, asked.rate, len(self.channels))
        if abs(rate / asked.rate - 1) > _RATE_TOLERANCE:
            nearest = f"the nearest is {_mega(rate)} MS/s{remedy}"
            raise ValueError(f"the radio cannot do {_mega(asked.rate)} MS/s; {nearest}")
        if rate > (highest := models.highest_rate(self.model, len(self.channels))) + 1:
            raise ValueError(
                f"on {len(self.channels)} channels, this radio's highest rate is "
                f"{_mega(highest)} MS/s; got {_mega(asked.rate)}"
            )
        self._verify_band()
        if abs(freq - asked.freq) > _FREQ_TOLERANCE * rate:
            raise ValueError(
                f"the radio cannot tune to {_mega(asked.freq)} MHz with an LO offset of "
                f"{_mega(asked.lo_offset)} MHz; the nearest is {_mega(freq)} MHz"
            )
        for got, wanted, unit, more in (
            (rate, asked.rate, "MS/s", remedy),
            (freq, asked.freq, "MHz", ""),
        ):
            if abs(got - wanted) > 1:
                message = (
                    f"the radio set {_mega(got)} {unit}, not {_mega(wanted)}; using that{more}"
                )
                warnings.warn(message, stacklevel=1)
        places = range(len(self.channels))
        await_that(lambda: all(map(self._is_lo_locked, places)), "the LO does not lock")

    def _needed_band(self) -> float:
        """Return the analogue bandwidth that an LO offset calls for; 0 without one."""
        asked = self._asked
        return 2 * abs(asked.lo_offset) + asked.band * asked.rate if asked.lo_offset else 0.0

    def _verify_band(self) -> None:
        # The frequency reads back right even where the filters cut the signal.
        band = min(filter(None, [self._bandwidth(), self.master_clock]), default=float("inf"))
        if (excess := self._needed_band() - band) > 0:
            most = max(abs(self._asked.lo_offset) - excess / 2, 0)
            raise ValueError(
                f"an LO offset of {_mega(self._asked.lo_offset)} MHz would push the signal out of "
                f"the radio's {_mega(band)} MHz; at this rate it can be {_mega(most)} MHz at most"
            )


def _mega(value: float) -> str:
    """Return a frequency or a rate in millions, to the nearest one."""
    return f"{round(value) / 1e6:.12g}"
