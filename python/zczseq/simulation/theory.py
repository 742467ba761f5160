"""The limits that a measured curve is held against."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from ..detection.template import template_of
from ..waveform import Preamble
from .channels import Channel
from .scenes import Receiver, Scene

_DRAWS = 10_000


def energy_db(scene: Scene) -> float:
    """Return a burst's mean energy over the noise density, at one antenna."""
    return scene.snr_db + 10 * math.log10(np.sum(scene.receiver.preamble.window**2))


def ideal_threshold(receiver: Receiver) -> float:
    """Return the ideal detector's threshold on its chi-squared statistic.

    The A sequences share the false-alarm rate; in a slot, their A × t whole-chip delays do.
    """
    from scipy.special import chdtri

    preamble = receiver.preamble
    tests = preamble.size * (template_of(preamble).chips if receiver.slotted else 1)
    return float(chdtri(2 * receiver.antennas, receiver.false_alarm / tests))


def ideal_detection_rate(scene: Scene) -> float:
    """Return what a lone user would get from a detector that knows all but each antenna's phase.

    It knows the noise level, the timing, the offset and the channel's shape.
    """
    from scipy import stats

    receiver, channel = scene.receiver, scene.channel
    assert channel is not None
    preamble, degrees = receiver.preamble, 2 * receiver.antennas
    threshold = ideal_threshold(receiver)
    energy = 10 ** (energy_db(scene) / 10)
    if channel.fading and len(channel.delays) == 1:
        return float(stats.chi2.sf(threshold / (1 + energy), degrees))
    gains = _energy_gains(preamble, channel, receiver.samp_rate, receiver.antennas)
    # Far above the threshold the answer is 1, and SciPy's series would not converge.
    shifts = np.clip(2 * energy * gains, 1e-9, 100 * threshold + 1000)
    return float(np.mean(stats.ncx2.sf(threshold, degrees, shifts)))


def cramer_rao_bounds(scene: Scene) -> tuple[float, float] | None:
    """Return the least RMS errors of timing (samples) and offset (Hz), with the phase unknown.

    They hold for one steady path; for other channels there are none.
    """
    receiver, channel = scene.receiver, scene.channel
    if (
        channel is None
        or channel.fading
        or len(channel.delays) > 1
        or receiver.preamble.bins.size < 2
    ):
        return None
    snr = receiver.antennas * 10 ** (scene.snr_db / 10)
    timing, cycles = np.sqrt(_variances_at_unit_snr(receiver.preamble) / snr)
    return float(timing), float(cycles * receiver.samp_rate)


@functools.lru_cache(maxsize=64)
def _energy_gains(
    preamble: Preamble, channel: Channel, samp_rate: float, antennas: int
) -> NDArray[np.float64]:
    """Return draws of the energy that the channel passes, summed over the antennas."""
    if len(channel.delays) == 1:
        return np.array([float(antennas)])
    cycles = np.outer(channel.delays, preamble.bins * samp_rate / preamble.fft_len)
    responses = np.exp(-2j * np.pi * cycles)
    overlaps = responses @ responses.conj().T / preamble.bins.size
    gains = channel.draw(np.random.default_rng(0), _DRAWS * antennas)
    energies = np.sum((gains @ overlaps) * gains.conj(), axis=1).real
    return np.asarray(energies.reshape(_DRAWS, antennas).sum(axis=1), np.float64)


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
