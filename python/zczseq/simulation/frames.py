# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples of one trial: the users' bursts through their channels, in noise."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._retiming import knots
from .fading import Fading
from .scenes import Scene

_ZONE_SHARE = 0.75  # of the zone or the prefix, over which the users' delays are spread
_RINGING = 16  # samples, over which a fractional delay smears a burst's edge


@dataclass(frozen=True)
class Sent:
    """One burst as it arrives. `index` counts through all the receiver's sequences."""

    index: int
    start: float
    cfo: float


class Frame:
    """Noise, the users' bursts from `lead` on, and noise again."""

    def __init__(self, scene: Scene) -> None:
        from scipy import fft

        assert scene.channel is not None
        self._scene, self._channel, receiver = scene, scene.channel, scene.receiver
        echoes = np.array(scene.channel.delays) * receiver.samp_rate
        self._delays = np.array(scene.delays) * receiver.samp_rate
        if scene.delays:
            self._latest = float(self._delays.max())
        else:
            room = min(receiver.zone, receiver.guard_len) - echoes.max()
            # At least one sample in a stream, so that bursts also start between samples.
            self._latest = max(_ZONE_SHARE * room, 0 if receiver.slotted else 1)
        # The free-running detector meets ghosts up to a burst away; a slot needs only a margin.
        self.lead = receiver.burst_len // (4 if receiver.slotted else 1) + _RINGING
        used = receiver.burst_len + math.ceil(self._latest + echoes.max())
        self.length: int = fft.next_fast_len(2 * self.lead + used)
        self._turns = -2j * np.pi * np.fft.fftfreq(self.length, 1)
        self._path_responses = np.exp(np.outer(echoes, self._turns))

    def draw(self, random: np.random.Generator) -> tuple[NDArray[np.complex64], list[Sent]]:
        """Return antennas × samples in noise of power 1, and the bursts that they hold."""
        scene, receiver = self._scene, self._scene.receiver
        samples = noise(random, receiver.antennas, self.length)
        indices = random.choice(scene.indices or len(receiver.sequences), scene.users, False)
        sent = [
            Sent(int(index), self.lead + self._delay(random), scene.cfo * (-1) ** user)
            for user, index in enumerate(indices)
        ]
        for burst in sent:
            position, index = receiver.sequences[burst.index]
            preamble = receiver.preambles[position]
            spectrum = np.fft.fft(preamble.waveform(index), self.length)
            arrived = self._through_channel(spectrum * np.exp(self._turns * burst.start), random)
            carrier = np.exp(2j * np.pi * burst.cfo / receiver.samp_rate * np.arange(self.length))
            samples += 10 ** (scene.band_snr_db(preamble) / 20) * arrived * carrier
        return samples, sent

    def _delay(self, random: np.random.Generator) -> float:
        if self._delays.size:
            return float(random.choice(self._delays))
        return random.uniform(0, self._latest)

    def _through_channel(
        self, spectrum: NDArray[np.complex128], random: np.random.Generator
    ) -> NDArray[np.complex128]:
        """Return what each antenna gets of a burst."""
        antennas, rate = self._scene.receiver.antennas, self._scene.receiver.samp_rate
        if not (doppler := self._scene.doppler):
            responses = self._channel.draw(random, antennas) @ self._path_responses
            return np.fft.ifft(spectrum * responses)
        echoes = np.fft.ifft(spectrum * self._path_responses)
        places, times = knots(self.length, 1, doppler / rate), np.arange(self.length)
        arrived = np.zeros((antennas, self.length), np.complex128)
        for row in arrived:
            gains = Fading(self._channel, doppler, random).gains(places / rate)
            for echo, gain in zip(echoes, gains.T, strict=True):
                row += echo * np.interp(times, places, gain)
        return arrived


def noise(random: np.random.Generator, rows: int, count: int) -> NDArray[np.complex64]:
    """Return white noise of power 1."""
    values = random.standard_normal((rows, 2 * count), np.float32)
    values *= math.sqrt(0.5)
    return values.view(np.complex64)
