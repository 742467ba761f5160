# SPDX-License-Identifier: GPL-3.0-or-later
"""From a detection and the samples behind it to a packet's values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from ..detection import Detection
from ..detection._arguments import checked_rows
from ..waveform import Preamble
from . import tracking
from .layout import BACK_OFF, Layout
from .tracking import Complex, Pilots

Paths = Sequence[tuple[float, complex]]

_LARGEST_CLOCK_ERROR = 200e-6
# The clock is first measured on so many symbols, and then on ever more. That keeps each FFT window
# inside its prefix, and each search short.
_FIRST_SYMBOLS, _GROWTH = 24, 4
# A mean with this many times the power that the packet itself could give it is the receiver's DC.
_DC_MARGIN = 16
# The tracked gain goes no lower, so that a symbol that is lost does not come out as huge values.
_LEAST_GAIN = 0.1
# Likewise, a tone below this SNR and this share of the mean is not restored to its full scale. Its
# error then stays within the values' own power, as with an MMSE equaliser.
_FADED_SNR, _FADED_SHARE = 2.0, 0.1


class CutPacketError(ValueError):
    """Some of a packet's samples are missing."""


@dataclass(frozen=True, eq=False)
class Packet:
    """One packet, equalised.

    Attributes:
        values: as they were sent, plus noise. That is larger on the tones that have faded. Where
            one has faded into the noise, they shrink towards zero.
        evm_db: the error vector magnitude of the pilots, with each tone weighted by its gain.
        clock_ppm: by how much the receiver's sample clock is faster than the sender's.
    """

    values: NDArray[np.complex64]
    evm_db: float
    clock_ppm: float


def demodulate(
    samples: ArrayLike,
    detection: Detection,
    preamble: Preamble,
    packet_len: int,
    *,
    samp_rate: float = 1.0,
) -> Packet:
    """Return the `packet_len` values that `modulate` put behind a burst.

    `samples` and `samp_rate` are those that `detect` was given. Antennas are combined.

    Raises:
        CutPacketError: if the samples or the pilots end before the packet does.
    """
    _checks.instance("detection", detection, Detection, "one from detect")
    cfo = math.tau * detection.cfo / _checks.positive("samp_rate", samp_rate, "10e6")
    return received_packet(checked_rows(samples), detection, Layout(preamble, packet_len), cfo)


def received_packet(
    samples: NDArray[np.complex64], found: Detection, layout: Layout, cfo: float
) -> Packet:
    """As `demodulate`, for antennas × samples and the offset in radians per sample."""
    symbols = _Symbols(samples, found, layout, cfo)
    symbols.synchronise()
    tones = symbols.tones(layout.symbols)
    pilots = symbols.pilots(tones)
    preamble = layout.preamble
    snr = found.score / max(1 - found.score, 1e-9) * (preamble.peak / BACK_OFF) ** 2
    if tracking.have_ended(pilots, snr / preamble.repeats):
        raise CutPacketError(
            "its pilots end early: samples were lost, or it is shorter than packet_len"
        )

    gains = tracking.gains(pilots, layout.tones)
    noise = pilots.noise(gains)
    weights = symbols.response.conj() / noise[:, np.newaxis]  # maximum ratio combining
    snrs = np.sum(weights * symbols.response, axis=0).real
    gains = np.maximum(np.abs(gains), _LEAST_GAIN) * np.exp(1j * np.angle(gains))
    divisors = np.maximum(snrs, min(_FADED_SNR, _FADED_SHARE * snrs.mean()))
    values = np.einsum("at,ast->st", weights, tones) / np.outer(gains, divisors)
    return Packet(
        values.ravel()[layout.value_places].astype(np.complex64),
        evm_db=-10 * math.log10(snrs.mean() * np.mean(np.abs(gains) ** 2)),
        clock_ppm=1e6 * symbols.clock_error,
    )


def extent(layout: Layout, paths: Paths) -> tuple[int, int]:
    """Return the fewest and the most samples from the burst's start that a packet can need."""
    advance = math.floor(_window_advance(layout.preamble, paths))
    steady = layout.length - layout.preamble.tail_len - advance
    return steady + 1, steady + 2 + math.ceil(2 * _LARGEST_CLOCK_ERROR * layout.length)


class _Symbols:
    """A packet's symbols, under the best estimate so far of its carrier offset and clock."""

    def __init__(
        self, samples: NDArray[np.complex64], found: Detection, layout: Layout, cfo: float
    ) -> None:
        preamble, response = layout.preamble, found.frequency_response
        if response is None or response.shape != (len(samples), layout.tones):
            raise ValueError(
                f"the detection must have a frequency_response of {len(samples)} antennas × "
                f"{layout.tones} tones; detect with the same preamble and antennas"
            )
        span = samples[:, max(0, round(found.start) + preamble.burst_len) :]
        span = span[:, : max(0, extent(layout, found.paths)[0] - preamble.burst_len)]
        is_live = response.any(axis=1) & np.isfinite(span).all(axis=1)
        if not is_live.any():
            raise CutPacketError("some of its samples are not finite")
        self._samples, self._live, self._layout = samples, np.flatnonzero(is_live), layout
        self._advance = _window_advance(preamble, found.paths)
        self._frequencies = (
            math.tau * scipy.fft.fftfreq(preamble.fft_len)[preamble.bins % preamble.fft_len]
        )

        # The preamble's phase and timing are best known at its middle, so times count from there.
        middle = (preamble.guard_len + preamble.burst_len) / 2
        self._origin = found.start + middle
        ends = preamble.burst_len + layout.symbol_len * np.arange(1, layout.symbols + 1)
        self._times = ends - preamble.fft_len / 2 - middle
        scale = preamble.peak / BACK_OFF / math.sqrt(layout.tones) * np.exp(1j * cfo * middle)
        self.response: Complex = scale * response[is_live]
        self.cfo, self.clock_error = cfo, 0.0

    def synchronise(self) -> None:
        """Measure the clock's error, and then refine the carrier offset."""
        resolution = math.tau / np.ptp(self._frequencies)
        limit, count = _LARGEST_CLOCK_ERROR, _FIRST_SYMBOLS
        while True:
            pilots = self.pilots(self.tones(count))
            error = tracking.clock_error(pilots, limit, resolution)
            self.clock_error += error
            if count >= self._layout.symbols:
                break
            # Half a peak's width at the last symbol so far is far more than noise leaves open.
            limit, count = min(limit, resolution / 2 / pilots.times[-1]), count * _GROWTH
        self.cfo += tracking.cfo_error(pilots.delayed(error), self._layout.symbol_len)

    def tones(self, count: int) -> Complex:
        """Return antennas × the first `count` symbols × tones, unscrambled."""
        preamble = self._layout.preamble
        bodies = self._origin + self._times[:count] * (1 + self.clock_error) - preamble.fft_len / 2
        firsts = np.rint(bodies - self._advance).astype(int)
        if firsts[0] < 0 or firsts[-1] + preamble.fft_len > self._samples.shape[1]:
            raise CutPacketError("its samples end early")
        every = np.lib.stride_tricks.sliding_window_view(self._samples, preamble.fft_len, axis=1)
        windows = every[self._live[:, np.newaxis], firsts]
        if not np.isfinite(means := windows.mean(axis=(1, 2))).all():
            raise CutPacketError("some of its samples are not finite")
        # A tone that lies at DC has a mean of its own, which falls with the number of symbols.
        own = np.max(np.abs(self.response) ** 2, axis=1) / len(firsts)
        windows -= np.where(np.abs(means) ** 2 > _DC_MARGIN * own, means, 0)[:, None, None]
        windows *= np.exp(-1j * self.cfo * np.arange(preamble.fft_len)).astype(windows.dtype)
        spectra = scipy.fft.fft(windows, norm="forward", overwrite_x=True)
        phases = np.outer(bodies - firsts, self._frequencies)
        phases -= self.cfo * (firsts - self._origin)[:, np.newaxis]
        turns = np.exp(1j * phases) * self._layout.scrambler[:count].conj()
        return np.asarray(spectra[..., preamble.bins % preamble.fft_len] * turns)

    def pilots(self, tones: Complex) -> Pilots:
        """Return the pilots among the first symbols' `tones`."""
        count = tones.shape[1]
        places = self._layout.pilot_tones[:count]
        received = np.take_along_axis(tones, places[np.newaxis], axis=2)
        return Pilots(
            received, self.response[:, places], self._frequencies[places], self._times[:count]
        )


def _window_advance(preamble: Preamble, paths: Paths) -> float:
    """Return how far into the prefix the FFT windows begin, for least of the other symbols.

    Where a range of places takes in none, its middle leaves room for drift and for a neighbour.
    """
    delays = np.array([delay for delay, _ in paths] or [0.0])
    powers = np.abs([gain for _, gain in paths] or [1.0]) ** 2
    advances = np.concatenate([-delays, preamble.guard_len - delays])
    places = np.add.outer(advances, delays)  # in each path's prefix, from its end
    leaks = np.abs(places - np.clip(places, 0, preamble.guard_len)) @ powers
    best = advances[leaks <= leaks.min() + 1e-9 * powers.sum()]
    return float(best.min() + best.max()) / 2
