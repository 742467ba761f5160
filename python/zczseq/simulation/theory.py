# SPDX-License-Identifier: GPL-3.0-or-later
"""The limits that a measured curve is held against."""

import dataclasses
import functools
import math

import numpy as np
from numpy.typing import NDArray

from ..detection.template import template_of
from ..waveform import Preamble
from .channels import Channel
from .scenes import Receiver, Scene

_DRAWS = 10_000
# A burst's fading is looked at so many times, and its components below this share are dropped.
_INSTANTS, _LEAST_SHARE = 64, 1e-3


def energy_db(scene: Scene) -> float:
    """Return a burst's mean energy over the noise density, at one antenna."""
    return sum(share * _energy_db(scene, preamble) for preamble, share in scene.shares)


def ideal_threshold(receiver: Receiver) -> float:
    """Return the ideal detector's threshold on its chi-squared statistic.

    All sequences share the false-alarm rate; in a slot, all their whole-chip delays do.
    """
    from scipy.special import chdtri

    tests = sum(
        preamble.size * (template_of(preamble).chips if receiver.slotted else 1)
        for preamble in receiver.preambles
    )
    return float(chdtri(2 * receiver.antennas, receiver.false_alarm / tests))


def ideal_detection_rate(scene: Scene) -> float:
    """Return what a lone user would get from a detector that knows all but each antenna's phase.

    It knows the noise level, the timing, the offset and the channel's shape.
    """
    return sum(share * _ideal_rate(scene, preamble) for preamble, share in scene.shares)


def ideal_snr_db(scene: Scene, miss_rate: float) -> float:
    """Return the scene's SNR at which that detector misses this share, to 0.01 dB."""
    from scipy.optimize import brentq

    def excess(snr_db: float) -> float:
        return 1 - ideal_detection_rate(dataclasses.replace(scene, snr_db=snr_db)) - miss_rate

    unit_energy = scene.snr_db - energy_db(scene)
    if excess(lowest := unit_energy - 20) <= 0:  # false alarms alone find enough
        return round(lowest, 2)
    return round(float(brentq(excess, lowest, unit_energy + 100, xtol=0.005)), 2)


def cramer_rao_bounds(scene: Scene) -> tuple[float, float] | None:
    """Return the least RMS errors of timing (samples) and offset (Hz), with the phase unknown.

    They hold for one steady path and two tones or more; else there are none.
    """
    receiver, channel = scene.receiver, scene.channel
    if channel is None or channel.fading or len(channel.delays) > 1:
        return None
    variances = np.zeros(2)
    for preamble, share in scene.shares:
        if np.count_nonzero(preamble.sequence_set.modulation, axis=1).min() < 2:
            return None
        snr = receiver.antennas * 10 ** (scene.band_snr_db(preamble) / 10)
        variances += share * _variances_at_unit_snr(preamble) / snr
    timing, cycles = np.sqrt(variances)
    return float(timing), float(cycles * receiver.samp_rate)


def _energy_db(scene: Scene, preamble: Preamble) -> float:
    return scene.band_snr_db(preamble) + 10 * math.log10(np.sum(preamble.window**2))


def _ideal_rate(scene: Scene, preamble: Preamble) -> float:
    from scipy import stats

    receiver, channel = scene.receiver, scene.channel
    assert channel is not None
    degrees, threshold = 2 * receiver.antennas, ideal_threshold(receiver)
    energy = 10 ** (_energy_db(scene, preamble) / 10)
    if len(channel.delays) == 1 and not (channel.steady[0] or scene.doppler):
        return float(stats.chi2.sf(threshold / (1 + energy), degrees))
    gains = _energy_gains(preamble, channel, receiver.samp_rate, receiver.antennas, scene.doppler)
    # Far above the threshold the answer is 1, and SciPy's series would not converge.
    shifts = np.clip(2 * energy * gains, 1e-9, 100 * threshold + 1000)
    return float(np.mean(stats.ncx2.sf(threshold, degrees, shifts)))


@functools.lru_cache(maxsize=64)
def _energy_gains(
    preamble: Preamble, channel: Channel, samp_rate: float, antennas: int, doppler: float
) -> NDArray[np.float64]:
    """Return draws of the energy that the channel passes, summed over the antennas."""
    if len(channel.delays) == 1 and channel.steady[0]:
        return np.array([float(antennas)])
    cycles = np.outer(channel.delays, preamble.bins * samp_rate / preamble.fft_len)
    responses = np.exp(-2j * np.pi * cycles)
    powers = np.mean(np.abs(preamble.sequence_set.modulation) ** 2, axis=0)
    overlaps = responses * (powers / powers.sum()) @ responses.conj().T
    random, energies = np.random.default_rng(0), np.zeros(_DRAWS * antennas)
    for share in _fading_components(doppler * preamble.burst_len / samp_rate):
        gains = channel.draw(random, _DRAWS * antennas)
        energies += share * np.sum((gains @ overlaps) * gains.conj(), axis=1).real
    return np.asarray(energies.reshape(_DRAWS, antennas).sum(axis=1), np.float64)


def _fading_components(cycles: float) -> NDArray[np.float64]:
    """Return the power in each independent part of a gain, over so many cycles of its Doppler.

    They are the eigenvalues of its covariance in time, J₀(2π · doppler · lag).
    """
    from scipy.special import j0

    times = cycles * (np.arange(_INSTANTS) + 0.5) / _INSTANTS
    values = np.linalg.eigvalsh(j0(2 * np.pi * np.subtract.outer(times, times)))[::-1]
    kept = values[values > _LEAST_SHARE * _INSTANTS]
    return np.asarray(kept / kept.sum(), np.float64)


@functools.lru_cache(maxsize=64)
def _variances_at_unit_snr(preamble: Preamble) -> NDArray[np.float64]:
    """Invert the Fisher matrix of delay, offset and phase whole: in a chirp, the first two mix."""
    times = np.arange(preamble.burst_len)
    variances = []
    for index in range(preamble.size):
        burst = preamble.waveform(index).astype(np.complex128)
        spectrum = np.fft.fft(burst[preamble.cp_len :][: preamble.fft_len])
        slope = np.fft.ifft(spectrum * 2j * np.pi * np.fft.fftfreq(preamble.fft_len, 1))
        slope = slope.take(times - preamble.cp_len, mode="wrap") * preamble.window
        derivatives = np.array([-slope, 2j * np.pi * times * burst, 1j * burst])
        fisher = 2 * (derivatives @ derivatives.conj().T).real
        variances.append(np.diag(np.linalg.inv(fisher))[:2])
    return np.asarray(np.mean(variances, axis=0), np.float64)
