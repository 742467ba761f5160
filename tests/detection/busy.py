"""Busy air: long runs of bursts and of slots, each with the indices that were sent."""

import numpy as np

from tests.detection import field, scenes

_RINGING = 128


def bursts(preamble, count, period, *, energy_db=30, profile=None, antennas=1, gain=1, seed=0):
    """A burst every `period` burst lengths, in unit noise. `profile` is a name and a rate."""
    rng, length = np.random.default_rng(seed), preamble.burst_len
    samples = scenes.noise(rng, antennas * (count * period + 3) * length).reshape(antennas, -1)
    sent, fraction = rng.integers(preamble.size, size=count).tolist(), rng.random()
    for number, index in enumerate(sent):
        channel = field.faded(rng, *profile, antennas) if profile else field.one_path(rng, antennas)
        delays = _RINGING + channel.delays + (rng.random() if period > 1 else fraction)
        waveform = gain * preamble.waveform(index)
        burst = channel.gains @ [scenes.delayed(waveform, d, length + 3 * _RINGING) for d in delays]
        burst *= 10 ** (energy_db / 20) * np.sqrt(antennas) / np.linalg.norm(burst)
        samples[:, (number * period + 1) * length :][:, : burst.shape[1]] += burst
    return samples, sent


def slots(preamble, users, count, *, energy_db=30, seed=0):
    """Slots back to back, each with so many users at fractional delays within the zone."""
    rng, length = np.random.default_rng(seed), preamble.burst_len
    samples, sent = scenes.noise(rng, (count + 1) * length), []
    for first in range(0, count * length, length):
        for index in np.sort(rng.permutation(preamble.size)[:users]).tolist():
            delay = rng.uniform(0, field.zone(preamble))
            burst = scenes.burst(rng, preamble, index, delay, energy_db, length + _RINGING)
            samples[first : first + burst.size] += burst
            sent.append(index)
    return samples[np.newaxis, : count * length], sent
