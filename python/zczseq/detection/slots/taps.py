# SPDX-License-Identifier: GPL-3.0-or-later
"""A slot as the paper sees it: at whole chips, each user has t taps of its own, (20) and (21)."""

import functools
import math

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ..._kernel import NoiseShape
from ...tone_set import ToneSet
from ..receiver import Estimate
from ..residual import Residual
from ..template import Template

Taps = NDArray[np.complex128]

# A tap this far below the strongest holds only rounding errors.
_EMPTY_TAP = 1e-10


def tones_in(
    residual: Residual, noise: NoiseShape, template: Template, start: float, cfo: float = 0.0
) -> NDArray[np.complex128]:
    """Return antennas × L: the tones of a slot's whole symbols, with the phases of `start`."""
    cp_len = template.preamble.cp_len
    symbols = residual.read(cp_len, cp_len + template.body)
    bins, _, _, _, coverage, _ = template.noise_estimator.bins(noise, symbols, cp_len, cfo)
    scales = np.array([[1 / scale if scale else 0] for scale in noise.scales])
    scales /= math.sqrt(max(coverage * symbols.shape[1], 1))
    turns = np.exp(1j * (template.frequencies * start - cfo * (cp_len - start)))
    tones: NDArray[np.complex128] = bins * scales * turns
    return tones


def taps_of(template: Template, tones: NDArray[np.complex128], chosen: slice = slice(None)) -> Taps:
    """Return antennas × A × t: each `chosen` sequence's gain at each whole chip of delay."""
    sequences = template.preamble.sequence_set
    if isinstance(sequences, ToneSet):
        values = sequences.modulation[chosen]
        spectra = np.zeros((len(tones), len(values), sequences.length), dtype=np.complex128)
        spectra[..., sequences.subcarriers] = tones[:, np.newaxis] * values.conj()
        gains = scipy.fft.ifft(spectra, norm="forward")[..., : template.chips]
        return np.asarray(gains * _chip_steering(template, (0,)))
    interlace = sequences.interlace
    despread = (tones * sequences.long.conj()).reshape(len(tones), interlace.subbands, -1)
    per_offset = scipy.fft.ifft(despread.swapaxes(1, 2), norm="forward")
    per_offset *= _chip_steering(template, interlace.offsets)
    return np.asarray(sequences.short[chosen].conj() @ per_offset)


def quiet_level(template: Template, noise: NoiseShape, tones: NDArray[np.complex128]) -> float:
    """Return the noise level that the emptiest fifth of the taps show."""
    scales = np.array(noise.scales)
    powers = np.abs(taps_of(template, (tones * scales[:, np.newaxis])[scales > 0])).ravel() ** 2
    fifth = np.partition(powers, powers.size // 5)[powers.size // 5]
    return float(fifth) * template.body / -math.log(0.8)


def is_constant_modulus(tones: NDArray[np.complex128]) -> bool:
    """Whether the tones are more like PSK than like the Rayleigh fading of many paths."""
    powers = np.abs(tones) ** 2
    return bool(powers.var(axis=1).sum() < 0.4 * np.square(powers.mean(axis=1)).sum())


def exact_taps(
    samples: Residual, noise: NoiseShape, template: Template, start: float
) -> Taps | None:
    """Return the taps as they came, if some are empty: nothing leaks where delays are whole chips.

    They are not whitened, since without noise the filter would take the users for interference.
    """
    if not template.is_interlaced:
        return None
    preamble, is_live = template.preamble, np.c_[noise.scales] > 0
    symbols = np.where(is_live, samples.read(preamble.cp_len, preamble.cp_len + template.body), 0)
    symbol = symbols.reshape(len(symbols), -1, preamble.fft_len).mean(axis=1)
    tones = scipy.fft.fft(symbol, norm="forward")[:, template.bins]
    taps = taps_of(template, tones * np.exp(1j * template.frequencies * start))
    powers = np.square(np.abs(taps)).sum(axis=0)
    return taps if np.count_nonzero(powers < _EMPTY_TAP * powers.max()) > powers.size / 10 else None


def responses(
    estimates: list[Estimate], rest: Residual, noise: NoiseShape, start: float
) -> list[Taps]:
    """Return each user's antennas × t taps: its own fit and the `rest`, with no leakage.

    The users are of one template.
    """
    template, sequences = estimates[0].template, [each.sequence for each in estimates]
    delays = np.array([each.start - start for each in estimates])
    turns = (
        template.steering(delays)
        * np.exp(-1j * delays * [each.cfo for each in estimates])[:, np.newaxis]
    )
    own = np.array([each.frequency_response for each in estimates]) * turns[:, np.newaxis]
    # Round the offsets, so that users at nearly the same one share a transform of the residual.
    step = template.cfo_resolution / 4
    offsets = [step * round(each.cfo / step) for each in estimates]
    rests = {cfo: tones_in(rest, noise, template, start, cfo) for cfo in set(offsets)}
    left = np.array([rests[cfo] for cfo in offsets])
    # The fit knows the channel on weak tones too, so despreading must not weigh it by them.
    values = template.tones[sequences, np.newaxis]
    flat = np.divide(1, values.conj(), out=np.zeros_like(values), where=values != 0)
    flat *= math.sqrt(template.used) / np.count_nonzero(values, axis=2, keepdims=True)
    tones = own * flat + left
    return [
        taps_of(template, rows, slice(sequence, sequence + 1))[:, 0]
        for rows, sequence in zip(tones, sequences, strict=True)
    ]


@functools.lru_cache(maxsize=128)
def _chip_steering(template: Template, offsets: tuple[int, ...]) -> NDArray[np.complex128]:
    """Return offsets × t: the turn of each offset's first tone at each whole chip, over √L."""
    sequences, first_tones = (
        template.preamble.sequence_set,
        np.add(offsets, template.preamble.first_bin),
    )
    turns = np.outer(first_tones, np.arange(template.chips)) / sequences.length
    return np.asarray(np.exp(2j * np.pi * turns) / math.sqrt(sequences.energy))
