# SPDX-License-Identifier: GPL-3.0-or-later
"""The slot detector's scenes. Each function runs one trial; tests run a few, benchmarks many."""

import numpy as np
from gnuradio import zczseq

from tests.detection import scenes


def delay(rng, preamble):
    """A fractional delay within three quarters of the zone, in samples."""
    return rng.random() * 0.75 * (preamble.interlace.subbands - 1) * preamble.chip_len


def slot(rng, preamble, energies_db, max_cfo):
    """The samples of a slot with a user at each energy, and the delay of each index."""
    count = preamble.burst_len + 64
    indices = rng.permutation(preamble.size)[: len(energies_db)]
    sent = {index: delay(rng, preamble) for index in indices}
    samples = scenes.noise(rng, count).astype(complex)
    for index, energy in zip(indices, energies_db, strict=True):
        cfo = rng.uniform(-max_cfo, max_cfo)
        samples += scenes.burst(rng, preamble, index, sent[index], energy, count, cfo)
    return samples.astype(np.complex64), sent


def finds_exactly(rng, preamble, energies_db, max_cfo):
    """Whether the users sent, and no others, are found, each within a chip of its delay."""
    samples, sent = slot(rng, preamble, energies_db, max_cfo)
    found = zczseq.detect_slot(samples, preamble)
    return sorted(sent) == [user.index for user in found] and all(
        abs(user.start - sent[user.index]) < preamble.chip_len for user in found
    )


def one_user(rng, preamble):
    return finds_exactly(rng, preamble, [rng.uniform(22, 80)], 0.05)


def all_users(rng, preamble):
    return finds_exactly(rng, preamble, rng.uniform(25, 35, preamble.size), 0.02)


def near_and_far(rng, preamble):
    return finds_exactly(rng, preamble, [55, 25], 0.02)


def rich_channel(rng, preamble):
    """Whether one user over 30 paths, more than can be resolved, is found and no other."""
    count, index, energy = preamble.burst_len, rng.integers(preamble.size), rng.uniform(15, 55)
    paths = (
        scenes.burst(rng, preamble, index, delay(rng, preamble), energy, count) for _ in range(30)
    )
    found = zczseq.detect_slot(sum(paths) + scenes.noise(rng, count), preamble)
    return [user.index for user in found] == [index]


def false_alarm_ratio(rng, preamble, false_alarm, slots, antennas=1):
    """The empty slots with a detection, over those asked for. Antennas differ in gain."""
    length = preamble.burst_len
    detector = zczseq.SlotDetector(preamble, length, antennas=antennas, false_alarm=false_alarm)
    gains = 1.5 ** np.arange(antennas, dtype=np.float32)[:, None]
    chunks = (
        gains * scenes.noise(rng, antennas * length).reshape(antennas, -1) for _ in range(slots)
    )
    return sum(bool(detector.process(chunk)) for chunk in chunks) / (slots * false_alarm)


def periodic(preamble, index, delays, gains):
    """One slot of a user's paths, summed tone by tone."""
    times = np.arange(preamble.burst_len) - preamble.cp_len
    tones = preamble.sequence_set.modulation[index] / np.sqrt(preamble.bins.size)
    channel = gains @ np.exp(-2j * np.pi * np.outer(delays, preamble.bins) / preamble.fft_len)
    spectrum = np.zeros(preamble.fft_len, complex)
    spectrum[preamble.bins] = tones * channel
    return np.fft.ifft(spectrum, norm="forward")[times % preamble.fft_len]


def whole_chip_error_db(rng, preamble, taps):
    """The worst error of any user's response, with no noise and `taps` paths each."""
    subbands = preamble.interlace.subbands
    channels = np.zeros((preamble.size, subbands), complex)
    for channel in channels:
        channel[rng.permutation(subbands)[:taps]] = rng.uniform(0.3, 1, taps) * 1j ** (
            4 * rng.random(taps)
        )
    delays = np.arange(subbands) * preamble.chip_len
    samples = sum(periodic(preamble, n, delays, channel) for n, channel in enumerate(channels))
    found = zczseq.detect_slot(samples, preamble)
    if len(found) != preamble.size:
        return 0.0
    errors = np.array([user.response[0] for user in found]) - channels
    return 20 * np.log10(np.max(np.linalg.norm(errors, axis=1) / np.linalg.norm(channels, axis=1)))


def response_errors(rng, preamble):
    """The squared error of all users' responses, three paths each: sent together, and alone."""
    count, subbands = preamble.burst_len, preamble.interlace.subbands
    users = [
        sum(
            scenes.burst(rng, preamble, n, delay(rng, preamble), rng.uniform(25, 35), count)
            for _ in range(3)
        )
        for n in range(preamble.size)
    ]
    noise = scenes.noise(rng, count)
    together = {
        user.index: user.response[0] for user in zczseq.detect_slot(sum(users) + noise, preamble)
    }
    errors = np.zeros(2)
    for index, signal in enumerate(users):
        taps = [
            periodic(preamble, index, [d * preamble.chip_len], np.ones(1)) for d in range(subbands)
        ]
        symbols = slice(preamble.cp_len, None)
        truth = np.conj(taps)[:, symbols] @ signal[symbols] / (count - preamble.cp_len)
        alone = {
            user.index: user.response[0] for user in zczseq.detect_slot(signal + noise, preamble)
        }
        errors += [np.sum(np.abs(found.get(index, 0) - truth) ** 2) for found in (together, alone)]
    return errors


def is_found(rng, preamble, energy_db, antennas):
    """Whether one user is found, with that energy at each antenna."""
    count, index, start = preamble.burst_len, rng.integers(preamble.size), delay(rng, preamble)
    samples = [
        scenes.burst(rng, preamble, index, start, energy_db, count) + scenes.noise(rng, count)
        for _ in range(antennas)
    ]
    return index in [user.index for user in zczseq.detect_slot(samples, preamble)]
