# SPDX-License-Identifier: GPL-3.0-or-later
"""Received signals for the detector's tests and benchmarks, built without the product's help.

Noise has power 1 per sample, so a burst's energy in dB is its energy over the noise density.
"""

import numpy as np
import scipy.fft
import scipy.signal
from gnuradio import zczseq

DIFFERENCE_SETS = {
    7: [0, 1, 3],
    13: [0, 1, 3, 9],
    21: [3, 6, 7, 12, 14],
    31: [1, 5, 11, 24, 25, 27],
    57: [1, 2, 4, 14, 33, 37, 44, 53],
    73: [0, 1, 3, 7, 15, 31, 36, 54, 63],
    91: [0, 1, 3, 9, 27, 49, 56, 61, 77, 81],
    133: [1, 10, 11, 13, 27, 31, 68, 75, 83, 110, 115, 121],
}


def make_format(delta, subbands, offsets=None, long=None, columns=None, **layout):
    """A preamble on a difference set, unless `offsets` are given. `columns` permutes the DFT."""
    interlace = zczseq.Interlace(
        delta, subbands, DIFFERENCE_SETS[delta] if offsets is None else offsets
    )
    size = interlace.size
    short = None if columns is None else np.exp(-2j * np.pi * np.outer(range(size), columns) / size)
    return zczseq.Preamble(zczseq.SequenceSet(interlace, long, short), **layout)


def difference_set_formats():
    """L of 128 or more; MCAZAC and Zadoff-Chu; chips of one, two and a fraction of samples."""
    return [
        zczseq.preset("ds57"),
        make_format(13, 32, fft_len=512, cp_len=48),
        make_format(31, 23, long=zczseq.zadoff_chu(138, 5), cp_len=32),
        make_format(133, 12, fft_len=2048, cp_len=144),
        make_format(21, 30, fft_len=1260, cp_len=64, repeats=2),
        make_format(57, 16),
    ]


def slot_formats():
    """Difference sets and resource blocks, each with a prefix that covers the zone."""
    return [
        preamble for preamble in difference_set_formats() if preamble.cp_len
    ] + resource_block_formats()


def resource_block_formats():
    return [
        make_format(
            120,
            10,
            range(12),
            columns=[0, 7, 2, 10, 5, 4, 11, 1, 9, 3, 8, 6],
            fft_len=2048,
            cp_len=144,
        ),
        make_format(60, 11, range(24, 36), fft_len=1024, cp_len=72),
    ]


def unusual_formats():
    """The corners: L of 16, one sequence, no gaps, one subband, no prefix, many repeats."""
    return [
        make_format(13, 4, fft_len=64, cp_len=8),
        make_format(1, 139, [0], long=zczseq.zadoff_chu(139, 25), fft_len=256, cp_len=18),
        make_format(4, 61, [1], fft_len=256, cp_len=16),
        make_format(8, 8, range(8), cp_len=0),
        make_format(
            40, 1, [0, 1, 3, 7, 8, 12, 14, 17, 20, 22, 27, 28, 31, 33, 38, 39], fft_len=53, cp_len=5
        ),
        make_format(7, 12, fft_len=128, cp_len=32, repeats=4),
        make_format(13, 16, cp_len=20, first_bin=0),
    ]


def families():
    """Both families of the paper's section VI."""
    prime = zczseq.Interlace(21, 30, DIFFERENCE_SETS[21])
    return [
        [zczseq.Preamble(sequences, fft_len=1024, cp_len=64) for sequences in family]
        for family in (
            zczseq.families.short_family(prime),
            zczseq.families.permutation_family(prime),
        )
    ]


def noise(rng, count):
    return rng.standard_normal(2 * count, dtype=np.float32).view(np.complex64) * np.float32(
        0.5**0.5
    )


def delayed(waveform, start, count):
    """`count` samples that hold `waveform` from the fractional sample `start`, band-limited."""
    whole, pad = int(np.floor(start)), 256
    size = scipy.fft.next_fast_len(len(waveform) + 2 * pad)
    turns = np.exp(-2j * np.pi * scipy.fft.fftfreq(size) * (pad + start - whole))
    shifted = scipy.fft.ifft(scipy.fft.fft(np.asarray(waveform, complex), size) * turns)
    places = np.arange(size) + whole - pad
    inside = (places >= 0) & (places < count)
    samples = np.zeros(count, complex)
    samples[places[inside]] = shifted[inside]
    return samples


def burst(rng, preamble, index, start, energy_db, count, cfo=0.0, waveform=None):
    """A burst of random phase. `cfo` is in subcarriers."""
    waveform = preamble.waveform(index) if waveform is None else waveform
    gain = 10 ** (energy_db / 20) / np.linalg.norm(waveform) * np.exp(2j * np.pi * rng.random())
    samples = delayed(gain * waveform, start, count)
    return (
        samples * np.exp(2j * np.pi * cfo * np.arange(count) / preamble.fft_len) if cfo else samples
    )


def through_a_real_transmitter(rng, waveform):
    """Clipped by 3 dB, filtered, with phase noise, IQ imbalance, a 20 ppm clock and 8 bits."""
    x = np.pad(waveform.astype(complex), 64)
    limit = np.abs(x).max() * 10 ** (-3 / 20)
    x *= np.minimum(1, limit / np.maximum(np.abs(x), 1e-30))
    x = np.round(x / limit * 127) / 127
    x = scipy.signal.convolve(x, scipy.signal.firwin(15, 0.85), mode="same")
    x += 0.03 * np.exp(2j * np.pi * rng.random()) * x.conj()
    x *= np.exp(1j * np.cumsum(rng.normal(0, 0.15 / np.sqrt(x.size), x.size)))
    slope = scipy.fft.ifft(scipy.fft.fft(x) * 2j * np.pi * scipy.fft.fftfreq(x.size))
    return (x + 20e-6 * np.arange(x.size) * slope)[64:]


def ofdm_traffic(rng, preamble, count, shift=0):
    """Random QPSK symbols on the preamble's interlace, moved up by `shift` subcarriers."""
    fft_len, cp_len = preamble.fft_len, preamble.cp_len
    grid = np.zeros((count // fft_len + 2, fft_len), np.complex64)
    bins = (preamble.bins + shift) % fft_len
    grid[:, bins] = 1j ** rng.integers(4, size=(len(grid), bins.size))
    symbols = scipy.fft.ifft(grid).take(np.arange(-cp_len, fft_len), axis=1, mode="wrap")
    return symbols.ravel()[rng.integers(fft_len) :][:count]


def _tone(rng, preamble, count):
    return np.exp(2j * np.pi * rng.choice(preamble.bins) / preamble.fft_len * np.arange(count))


def _switched(rng, preamble, count):
    """True and false in turn, for a tenth of a burst to three bursts each."""
    lengths = rng.integers(preamble.burst_len // 10, 3 * preamble.burst_len, count)
    return np.searchsorted(np.cumsum(lengths), np.arange(count)) % 2 == 1


def _narrowband_noise(rng, preamble, count):
    lowpass = scipy.signal.butter(4, rng.uniform(0.005, 0.1), output="sos")
    return scipy.signal.sosfilt(lowpass, noise(rng, count)) * _tone(rng, preamble, count)


BACKGROUNDS = {
    "DC": lambda rng, p, count: np.ones(count, complex),
    "a tone": _tone,
    "level steps": lambda rng, p, count: noise(rng, count) * 1000.0 ** _switched(rng, p, count),
    "exact zeros": lambda rng, p, count: noise(rng, count) * _switched(rng, p, count),
    "impulses": lambda rng, p, count: noise(rng, count) * (rng.random(count) < 4 / p.burst_len),
    "narrowband noise": _narrowband_noise,
    "traffic on this interlace": ofdm_traffic,
    "traffic on the next": lambda rng, p, count: ofdm_traffic(rng, p, count, _next_interlace(p)),
}


# The outside recordings, none of which holds one of our preambles, and the type of their values.
RECORDINGS = {
    "lte_cell1.cf32": "<f4",
    "nbiot_uplink.sigmf-data": "<i2",
    "wifi_11a_conducted.ci16": "<i2",
    "wifi_11n_radiated.ci16": "<i2",
}


def recording(folder, name):
    return np.fromfile(folder / name, RECORDINGS[name]).astype(np.float32).view(np.complex64)


def background(rng, preamble, count, name):
    """A signal of mean power 1 that holds no preamble."""
    samples = BACKGROUNDS[name](rng, preamble, count)
    return samples / np.sqrt(np.mean(np.abs(samples) ** 2))


def _next_interlace(preamble):
    offsets = preamble.interlace.offsets
    return len(offsets) if np.ptp(offsets) < len(offsets) else 1


def share_found(rng, preamble, energy_db, trials):
    """The share of bursts that a stream's search finds, with offsets of up to a subcarrier."""
    room = 3 * preamble.burst_len
    samples = noise(rng, trials * room).astype(complex).reshape(trials, room)
    indices = rng.integers(preamble.size, size=trials)
    for row, index in zip(samples, indices, strict=True):
        row += burst(
            rng, preamble, index, rng.uniform(0.2, 0.4) * room, energy_db, room, rng.uniform(-1, 1)
        )
    found = zczseq.detect(samples.ravel(), preamble, max_cfo=1 / preamble.fft_len)
    return sum(each.index == indices[int(each.start // room)] for each in found) / trials
