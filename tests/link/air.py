# SPDX-License-Identifier: GPL-3.0-or-later
"""The air between two radios, worked out apart from the link's own code."""

import math

import numpy as np
import scipy.fft
import scipy.optimize
import scipy.signal
import scipy.special
from gnuradio import zczseq

from tests.detection import field, scenes

LEAD = 3000
PEAK, BACK_OFF = 0.7, 3.5
SYMBOL_POWER = (PEAK / BACK_OFF) ** 2
ONE_PATH = field.Channel(np.zeros(1), np.ones((1, 1)))


def qpsk(rng, count):
    return np.exp(1j * np.pi / 4 * (2 * rng.integers(4, size=count) + 1))


def evm_db(values, sent):
    return 10 * np.log10(np.mean(np.abs(values - sent) ** 2) / np.mean(np.abs(sent) ** 2))


def bit_error_rate(values, sent):
    return np.mean([values.real * sent.real < 0, values.imag * sent.imag < 0])


def stretched(samples, ppm):
    """The samples as a clock that is fast by `ppm` takes them, through a long windowed sinc."""
    fine = scipy.signal.resample_poly(samples, 16, 1, window=("kaiser", 9))
    places = 16 * np.arange(samples.size) / (1 + ppm * 1e-6)
    return np.interp(places, np.arange(fine.size), fine, right=0)


def through(rng, packet, channel=ONE_PATH, *, snr_db=None, cfo=0.0, ppm=0.0):
    """Antennas × samples. `cfo` is in cycles per sample, and the SNR that of the symbols."""
    length = scipy.fft.next_fast_len(len(packet) + 2 * LEAD)
    delays = LEAD + rng.random() + channel.delays
    response = channel.gains @ np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(length)))
    samples = np.fft.ifft(response * np.fft.fft(packet, length))
    if ppm:
        samples = np.array([stretched(row, ppm) for row in samples])
    samples *= np.exp(2j * np.pi * (cfo * np.arange(length) + rng.random()))
    if snr_db is not None:
        level = math.sqrt(SYMBOL_POWER) * 10 ** (-snr_db / 20)
        samples += level * scenes.noise(rng, samples.size).reshape(samples.shape)
    return samples.astype(np.complex64)


def receive(samples, preamble, count, max_cfo=3.6):
    """Each detection, with its packet. Offsets are in subcarriers."""
    rate = preamble.fft_len
    found = zczseq.detect(samples, preamble, samp_rate=rate, max_cfo=max_cfo)
    return [(d, zczseq.link.demodulate(samples, d, preamble, count, samp_rate=rate)) for d in found]


def echo_evm_db(rng, preamble):
    """20 QPSK symbols through three echoes at 20 dB, 2.3 subcarriers off. 0 dB if none arrive."""
    sent = qpsk(rng, 20 * preamble.bins.size)
    delays = np.append(0, rng.uniform(1, 0.6 * preamble.cp_len, 3))
    gains = [1, 0.5, 0.3, 0.15] * np.exp(2j * np.pi * rng.random((1, 4)))
    channel = field.Channel(delays, gains / np.linalg.norm(gains))
    packet = zczseq.link.modulate(sent, preamble, 2)
    samples = through(rng, packet, channel, snr_db=20, cfo=2.3 / preamble.fft_len)
    received = receive(samples, preamble, len(sent))
    return evm_db(received[0][1].values, sent) if len(received) == 1 else 0.0


def fading_error_rates(seed, preamble, tone_snr_db, *, symbols=100, ppm=20, samp_rate=8e6):
    """Our bit error rate in one EVA channel, and the closed form for a receiver that knows it."""
    rng, tones = np.random.default_rng(seed), preamble.bins.size
    channel = field.faded(rng, "EVA", samp_rate)
    powers = 10 ** (np.array(field.PROFILES["EVA"][1]) / 10)
    gains = scenes.noise(rng, powers.size) * np.sqrt(powers / powers.sum())
    channel = channel._replace(gains=gains[np.newaxis])
    sent = qpsk(rng, symbols * tones)
    samples = through(
        rng,
        zczseq.link.modulate(sent, preamble, 1),
        channel,
        snr_db=tone_snr_db - 10 * math.log10(preamble.fft_len / tones),
        cfo=rng.uniform(-3, 3) / preamble.fft_len,
        ppm=ppm * rng.choice([-1, 1]),
    )
    received = receive(samples, preamble, len(sent))
    ours = bit_error_rate(received[0][1].values, sent) if len(received) == 1 else 0.5
    response = gains @ np.exp(
        -2j * np.pi * np.outer(channel.delays, preamble.bins / preamble.fft_len)
    )

    def ideal(loss_db):
        snrs = np.abs(response) ** 2 * 10 ** ((tone_snr_db - loss_db) / 10)
        return np.mean(scipy.special.erfc(np.sqrt(snrs / 2)) / 2)

    return ours, ideal


def loss_db(rates):
    """The SNR that the ideal receiver could give up, and still match our mean error rate."""
    ours = np.mean([rate for rate, _ in rates])
    return scipy.optimize.brentq(lambda db: np.mean([f(db) for _, f in rates]) - ours, -10, 40)
