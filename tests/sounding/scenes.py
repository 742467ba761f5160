# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of known channels, made without the product's own simulation."""

import numpy as np
from gnuradio import zczseq
from gnuradio.zczseq import recordings, sounding

from tests.detection.tracking.streams import stream

DS57 = zczseq.preset("ds57")
ETU_DELAYS = np.array([0, 50, 120, 200, 230, 500, 1600, 2300, 5000]) * 1e-9
ETU_POWERS = 10 ** (np.array([-1, -1, -1, 0, 0, 0, -3, -5, -7]) / 10)
ETU_POWERS /= ETU_POWERS.sum()


def rms_spread(places, powers):
    mean = np.average(places, weights=powers)
    return np.sqrt(np.average((np.array(places) - mean) ** 2, weights=powers))


def steady(rng, delays, powers, antennas):
    """Paths with a phase of their own on each antenna."""
    gains = np.sqrt(np.c_[powers]) * np.exp(2j * np.pi * rng.random((len(delays), antennas)))
    return list(zip(delays, gains, strict=True))


def etu(rng, rate, period, doppler, antennas, first=0.0):
    """A function of the slot that gives ETU's paths, each the sum of 64 scatterers all round."""
    shape = (len(ETU_DELAYS), antennas, 64)
    shifts, phases = doppler * np.cos(2 * np.pi * rng.random(shape)), rng.random(shape)

    def paths(slot):
        waves = np.exp(2j * np.pi * (shifts * slot * period / rate + phases)).sum(axis=2) / 8
        return list(zip(first + ETU_DELAYS * rate, np.sqrt(np.c_[ETU_POWERS]) * waves, strict=True))

    return paths


def recorded(rng, folder, slots, period, senders, name="air.npy", preamble=DS57, **options):
    """Save a stream as a .npy file, and return its path and the slots' starts."""
    samples, starts = stream(rng, preamble, slots, period, senders, **options)
    np.save(folder / name, samples)
    return folder / name, starts


def sounded(path, rate, period, preamble=DS57, **options):
    recording = recordings.open_recording(path, samp_rate=rate)
    return sounding.sound(recording, preamble, period=period, **options)


def two_senders(rng, folder, rate=1e6, period=10_000, slots=30, gap=7.3, echo=0.4, energy_db=40):
    """A lone path and two paths, 20 ppm and 1.7 subcarriers off. Return the file and the spread."""
    senders = {1: steady(rng, [0], [1], 2), 5: steady(rng, [3.4, 3.4 + gap], [1, echo], 2)}
    options = {"ppm": 20, "cfo": 1.7, "antennas": 2, "energy_db": energy_db}
    offset = rng.uniform(0, period - DS57.burst_len)
    path, _ = recorded(rng, folder, slots, period, lambda _: senders, offset=offset, **options)
    return path, rms_spread([0, gap / rate], [1, echo])


def etu_errors(rng, folder, rate, slots=500, energy_db=40, seconds=2e-3):
    """The relative errors in delay spread and in Doppler, for ETU at 70 Hz on two antennas."""
    period = max(round(seconds * rate), 2500)
    paths = etu(rng, rate, period, 70, 2)
    options = {"ppm": -7, "cfo": 0.6, "antennas": 2, "energy_db": energy_db}
    path, _ = recorded(rng, folder, slots, period, lambda slot: {3: paths(slot)}, **options)
    (row,) = sounded(path, rate, period).summary()
    spread = rms_spread(ETU_DELAYS, ETU_POWERS)
    return row["rms_delay_spread"] / spread - 1, row["max_doppler"] / 70 - 1
