"""A preamble as it looks inside a slot, where every user's burst is periodic."""

import functools
import math

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ..waveform import Preamble
from .template import PHASES, Samples, Template


class SlotTemplate(Template):
    """The burst without its ends: a sum of tones, exact at any delay.

    It describes the samples from `guard` to `length`, by which every user's burst has begun.
    """

    def __init__(self, preamble: Preamble) -> None:
        super().__init__(preamble)
        interlace = preamble.interlace
        zone = math.ceil((interlace.subbands - 1) * preamble.chip_len)
        # With small subbands the zone is most of the symbol, which is too much to give up.
        self.guard = min(zone, max(preamble.cp_len, self.length // 4))
        self.margin += math.ceil(interlace.subbands * preamble.chip_len) - self.guard
        self._long = preamble.sequence_set.long.conj().reshape(interlace.subbands, -1).T
        self._tones = preamble.sequence_set.modulation / math.sqrt(self.used)
        self._short = preamble.sequence_set.short.conj()
        self._steering = functools.cache(self._delay_steering)

    def delays(self, per_chip: int) -> NDArray[np.float64]:
        """Return the zone in chips: from half a chip early, `per_chip` points to a chip."""
        points = np.arange(per_chip * self.preamble.interlace.subbands) - per_chip // 2
        return points / per_chip

    def correlate(self, bins: NDArray[np.complex128], per_chip: int) -> NDArray[np.complex128]:
        """Return antennas × A × `delays`: each sequence's correlation with one symbol's L `bins`.

        At whole chips these are orthogonal, by (20) and (21): every user has t taps of its own.
        """
        size, subbands = self._long.shape
        despread = bins.reshape(-1, subbands, size).swapaxes(1, 2) * self._long
        per_offset = scipy.fft.ifft(despread, per_chip * subbands, norm="forward")
        early = np.roll(per_offset, per_chip // 2, axis=-1)
        correlations: NDArray[np.complex128] = self._short @ (early * self._steering(per_chip))
        return correlations

    def path_bins(self, index: int, delays: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Return paths × L: the tones of unit paths that are `delays` samples late."""
        turns = np.exp(-1j * self.subcarrier * np.outer(delays, self.bins))
        tones: NDArray[np.complex128] = turns * self._tones[index]
        return tones

    def refer(self, bins: Samples, late: float) -> NDArray[np.complex128]:
        """Return `bins` as they would be, had their window begun `late` samples later."""
        referred: NDArray[np.complex128] = bins * np.exp(1j * self.subcarrier * late * self.bins)
        return referred

    def _delay_steering(self, per_chip: int) -> NDArray[np.complex128]:
        interlace = self.preamble.interlace
        first_tones = self.preamble.first_bin + np.array(interlace.offsets)
        turns = np.outer(first_tones, self.delays(per_chip)) / interlace.length
        steering: NDArray[np.complex128] = np.exp(2j * np.pi * turns) / math.sqrt(self.used)
        return steering

    def _interpolate(self, index: int) -> NDArray[np.complex128]:
        fft_len = self.preamble.fft_len
        spectra = np.zeros((PHASES, fft_len), dtype=np.complex128)
        spectra[:, self.bins] = self.path_bins(index, -np.arange(PHASES) / PHASES)
        positions = np.arange(-self.margin, self.length + self.margin) - self.preamble.cp_len
        fine: NDArray[np.complex128] = scipy.fft.ifft(spectra, norm="forward")
        return fine.take(positions, axis=1, mode="wrap")


@functools.lru_cache(maxsize=32)
def slot_template_of(preamble: Preamble) -> SlotTemplate:
    """Return the template, shared between all slot detectors of this preamble."""
    return SlotTemplate(preamble)
