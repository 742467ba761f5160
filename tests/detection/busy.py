# SPDX-License-Identifier: GPL-3.0-or-later
"""Busy air: long runs of bursts and of slots, each with the indices that were sent."""

import dataclasses

import numpy as np
import scipy.signal
from gnuradio import zczseq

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


def _back_to_back(preamble, count, energy_db=40, **options):
    return bursts(preamble, count, 1, energy_db=energy_db, **options)[0][0]


def _over_noise(signal, power_db):
    noise = scenes.noise(np.random.default_rng(5), signal.size)
    return noise + 10 ** (power_db / 20) * signal / np.std(signal)


def _with_long(preamble, long):
    other = zczseq.SequenceSet(preamble.interlace, long, preamble.sequence_set.short)
    return dataclasses.replace(preamble, sequence_set=other)


def clutter(preamble, count):
    """Yield (name, samples): so many burst lengths that hold no burst to report."""
    rng, size = np.random.default_rng(4), count * preamble.burst_len
    time, used = np.arange(size), preamble.bins.size
    run = np.concatenate([preamble.waveform(n) for n in rng.integers(preamble.size, size=count)])
    for energy_db in 30, 70:
        swapped = _back_to_back(preamble, count, energy_db).conj()
        yield f"I and Q swapped, {energy_db} dB", swapped
    for name, long in (
        ("another root", zczseq.zadoff_chu(used)),
        ("a random long sequence", np.exp(2j * np.pi * rng.random(used))),
    ):
        yield name, _back_to_back(_with_long(preamble, long), count, 50)
    yield "a sample rate 1 % off", _over_noise(scipy.signal.resample(run, round(1.01 * size)), 10)
    yield (
        "halves of bursts",
        _over_noise(run * (time % preamble.burst_len < preamble.fft_len / 2), 10),
    )
    yield "a tone", _over_noise(np.exp(0.3j * time), 40)
    yield "a chirp", _over_noise(np.exp(1e-4j * time**2), 30)
    for name in "narrowband noise", "impulses", "traffic on this interlace":
        yield name, _over_noise(scenes.background(rng, preamble, size, name), 30)


def costly_bursts(preamble, count):
    """Yield (name, scene): true bursts back to back, each kind hard in its own way."""
    samples, sent = bursts(preamble, count, 1, energy_db=40)
    time = np.arange(samples.size)
    yield "20 subcarriers off", (samples * np.exp(40j * np.pi * time / preamble.fft_len), sent)
    yield "under a tone", (samples + 100 * np.exp(0.3j * time), sent)
    others, more = bursts(preamble, count, 1, energy_db=40, seed=1)
    yield "two senders that overlap", (samples + np.roll(others, 700), sent + more)
    yield "at 19 dB", bursts(preamble, count, 1, energy_db=19)
    yield "at 130 dB", bursts(preamble, 10 * count, 1, energy_db=130)
