# SPDX-License-Identifier: GPL-3.0-or-later
"""Periodic bursts as another radio records them, summed tone by tone from their definition."""

import numpy as np

from tests.detection import scenes


def tones_of(preamble, index):
    symbol = preamble.waveform(index)[preamble.cp_len :][: preamble.fft_len]
    return np.fft.fft(symbol)[preamble.bins] / preamble.fft_len


def add_burst(samples, preamble, index, start, paths, stretch=1.0):
    """Add a burst to antennas × samples. Each of `paths` is a delay and a gain for each antenna."""
    frequencies = 2 * np.pi * preamble.bins / preamble.fft_len
    delays = [delay for delay, _ in paths]
    first, end = start + min(delays), start + max(delays) + preamble.burst_len * stretch
    places = np.arange(max(np.ceil(first), 0), min(end, samples.shape[1])).astype(int)
    times = (places - start) / stretch
    waves = np.exp(1j * np.outer(frequencies, times - preamble.cp_len).astype(np.float32))
    for delay, gains in paths:
        is_on = (times >= delay) & (times < delay + preamble.burst_len)
        tones = tones_of(preamble, index) * np.exp(-1j * frequencies * delay)
        samples[:, places] += np.outer(gains, is_on * (tones.astype(np.complex64) @ waves))


def stream(
    rng, preamble, slots, period, senders, *, offset=700.3, ppm=0, cfo=0, antennas=1, energy_db=40
):
    """Antennas × samples, and each slot's start. `cfo` is in subcarriers.

    `senders(slot)` gives each index that sends in a slot a delay, or a list of paths.
    """
    stretch = 1 + ppm * 1e-6
    starts = offset + np.arange(slots) * period * stretch
    count = round(offset + slots * period * stretch)
    samples = np.zeros((antennas, count), np.complex64)
    for slot, start in enumerate(starts):
        for index, paths in senders(slot).items():
            paths = paths if isinstance(paths, list) else [(paths, 1j ** np.arange(antennas))]
            add_burst(samples, preamble, index, start, paths, stretch)
    samples *= np.sqrt(10 ** (energy_db / 10) / preamble.burst_len)
    samples *= np.exp(2j * np.pi * cfo / preamble.fft_len * np.arange(count))
    return samples + scenes.noise(rng, samples.size).reshape(samples.shape), starts
