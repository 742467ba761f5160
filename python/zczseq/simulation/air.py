# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios with clocks of their own on one air: the virtual USRP's network, without GNU Radio."""

import functools
import math
import zlib
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._retiming import knots, retimed
from .._units import SPEED_OF_LIGHT
from .channels import Channel
from .fading import Fading

_PACKET = 2**13  # samples that are carried in one piece
_RINGING = 48  # samples to each side of a packet that starts between two samples
_CROSSTALK_DB = 6  # between channels of unlike numbers


class Air:
    """What radios share: the nominal sample rate and carrier, in Hz, and the seed of all chance."""

    def __init__(self, samp_rate: float, freq: float, *, seed: int = 0) -> None:
        self.samp_rate = _checks.positive("samp_rate", samp_rate, "1e6")
        self.freq = _checks.real("freq", freq, low=0)
        self._seed = _checks.integer("seed", seed, low=0)
        self._radios: list[Radio] = []

    def _random(self, *ends: tuple[str, int]) -> np.random.Generator:
        """Return the same numbers for the same ends in any order, so that links are reciprocal."""
        keys = sorted(zlib.crc32(repr(end).encode()) for end in ends)
        return np.random.default_rng([self._seed, *keys])


class _Packet(NamedTuple):
    sender: "Radio"
    start: float  # in the receiver's samples
    rows: NDArray[np.complex64]


@dataclass(eq=False)
class Radio:
    """A radio that hears every other one on its air. The settings are the virtual USRP's.

    Each counts its own samples, and all their samples 0 are taken at one instant.

    Attributes:
        ppm: its reference's error, which moves carrier and sample clock together.
        position: metres on a line. The distance between two radios gives only their delay.
        gain: in dB, of what it sends.
        loss, noise: in dB, and in dBFS, of what it receives.
        delay: further samples by which all that it receives is late.
        profile: of each path that reaches it: a `Channel`, or the name of one, such as "EPA".
        doppler: the largest shift of that fading, in Hz.
    """

    air: Air
    node: str
    _: KW_ONLY
    ppm: float = 0.0
    position: float = 0.0
    channels: int = 1
    gain: float = 0.0
    loss: float = 30.0
    noise: float = -70.0
    delay: float = 0.0
    profile: Channel | str | None = None
    doppler: float = 5.0

    def __post_init__(self) -> None:
        _checks.instance("air", self.air, Air, "Air(1e6, 2.45e9)")
        if any(other.node == self.node for other in self.air._radios):
            raise ValueError(f"this air already has a node {self.node!r}; choose another name")
        self._speed = 1 + 1e-6 * _checks.real("ppm", self.ppm, -1000, 1000)
        _checks.integer("channels", self.channels, 1, 64)
        _checks.real("delay", self.delay, low=0)
        _checks.real("doppler", self.doppler, 0, self.air.samp_rate / 100)
        for name in "position", "gain", "loss", "noise":
            _checks.real(name, getattr(self, name))
        profile = self.profile or Channel.awgn()
        self._channel = profile if isinstance(profile, Channel) else Channel.profile(profile)
        self._echo = math.ceil(max(self._channel.delays) * self.air.samp_rate)
        _checks.fits(
            "the profile's samples of delay × paths", self._echo * len(self._channel.delays)
        )
        self._noise = self.air._random((self.node, -1))
        self._fadings: dict[tuple[str, int, int], Fading] = {}
        self._packets: list[_Packet] = []
        self._arrived: list[tuple[int, NDArray[np.complex128]]] = []
        self._received = 0
        self.air._radios.append(self)

    @property
    def received(self) -> int:
        """The number of the next sample that it will receive."""
        return self._received

    def send(self, samples: ArrayLike, at: float) -> None:
        """Send samples, or channels × samples, from its sample `at`.

        What another radio has already received stays as it was, so send before they get there.
        """
        rows = np.atleast_2d(np.asarray(samples, np.complex64))
        if rows.ndim != 2 or len(rows) > self.channels:
            raise ValueError(
                f"samples must have a row for each of at most {self.channels} channels; "
                f"got shape {rows.shape}"
            )
        rows = rows * np.float32(10 ** (self.gain / 20))
        for first in range(0, rows.shape[1], _PACKET):
            leaves = (_checks.real("at", at) + first) / self._speed
            for other in self.air._radios:
                if other is not self:
                    way = abs(other.position - self.position) / SPEED_OF_LIGHT * self.air.samp_rate
                    start = (leaves + way) * other._speed + other.delay
                    other._packets.append(_Packet(self, start, rows[:, first : first + _PACKET]))

    def receive(self, count: int) -> NDArray[np.complex64]:
        """Return its next `count` samples, as channels × samples."""
        first, count = self._received, _checks.integer("count", count, low=0)
        self._received = end = first + count
        parts = self._noise.standard_normal((self.channels, 2 * count), dtype=np.float32)
        parts *= np.float32(10 ** (self.noise / 20) / math.sqrt(2))
        samples = parts.view(np.complex64)
        self._arrived += [self._carried(p) for p in self._packets if p.start - _RINGING < end]
        self._packets = [packet for packet in self._packets if packet.start - _RINGING >= end]
        for begin, rows in self._arrived:
            part = rows[:, max(first - begin, 0) : max(end - begin, 0)]
            place = max(begin - first, 0)
            samples[:, place : place + part.shape[1]] += part
        self._arrived = [each for each in self._arrived if each[0] + each[1].shape[1] > end]
        return samples

    def _carried(self, packet: _Packet) -> tuple[int, NDArray[np.complex128]]:
        """Return where a packet begins to arrive, and what each channel gets of it."""
        sender, rate = packet.sender, self.air.samp_rate * self._speed
        stretch, begin = self._speed / sender._speed, math.floor(packet.start) - _RINGING
        count = math.ceil(packet.rows.shape[1] * stretch) + self._echo + 2 * _RINGING
        count = scipy.fft.next_fast_len(count)
        times = (begin + knots(count, stretch, self._channel.fading * self.doppler / rate)) / rate
        steering = _steering(self._channel, self.air.samp_rate, count)
        rows = np.zeros((self.channels, count), np.complex128)
        for own, theirs in np.ndindex(self.channels, len(packet.rows)):
            responses = self._fading(sender, theirs, own).gains(times) @ steering
            responses *= 10 ** (-(self.loss + _CROSSTALK_DB * (own != theirs)) / 20)
            rows[own] += retimed(
                packet.rows[theirs], packet.start - begin, stretch, count, responses
            )
        cfo = self.air.freq * (sender._speed - self._speed) / rate
        return begin, rows * np.exp(2j * np.pi * (cfo * begin % 1 + cfo * np.arange(count)))

    def _fading(self, sender: "Radio", theirs: int, own: int) -> Fading:
        if (key := (sender.node, theirs, own)) not in self._fadings:
            random = self.air._random((sender.node, theirs), (self.node, own))
            self._fadings[key] = Fading(self._channel, self.doppler, random)
        return self._fadings[key]


@functools.lru_cache(maxsize=16)
def _steering(channel: Channel, samp_rate: float, count: int) -> NDArray[np.complex128]:
    """Return paths × FFT bins: the turn that each path's delay gives each bin."""
    frequencies = scipy.fft.fftfreq(count, 1 / samp_rate)
    steering: NDArray[np.complex128] = np.exp(-2j * np.pi * np.outer(channel.delays, frequencies))
    return steering
