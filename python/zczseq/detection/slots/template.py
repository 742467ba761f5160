"""A preamble as it looks inside a slot, where every user's burst is periodic."""

import functools
import math

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ...waveform import Preamble
from ..template import PHASES, Samples, Template

# The band's edge reaches this many subcarriers to each side, and at most this share of them all.
_EDGE_BINS, _EDGE_SHARE = 64, 0.04
_MOST_EDGE_VALUES = 2**21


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
        chip = preamble.chip_len
        self.zone = (-chip / 2, (interlace.subbands - 0.5) * chip)  # in samples of delay
        self._tones = preamble.sequence_set.modulation / math.sqrt(self.used)
        self._short = preamble.sequence_set.short.conj()
        self._turns = functools.lru_cache(4)(
            lambda late: np.exp(1j * self.subcarrier * late * self.bins)
        )
        self._factors = functools.cache(self._correlation_factors)

    @functools.cached_property
    def band_edge(self) -> Samples | None:
        """Orthonormal rows that span the frequencies round half the sample rate, if it is in use.

        A burst's tones there have no definite fractional delay, so no fit can follow them.
        """
        fft_len, count = self.preamble.fft_len, self.length - self.guard
        reach = min(_EDGE_BINS, int(_EDGE_SHARE * fft_len))
        if reach == 0 or np.abs(self.bins).max() < fft_len / 2 - reach:
            return None
        reach = min(reach * self.preamble.repeats, _MOST_EDGE_VALUES // count)
        cycles = 0.5 + np.arange(-reach, reach + 1) / count
        rows = np.exp(2j * np.pi * np.outer(cycles, np.arange(count))) / math.sqrt(count)
        return np.asarray(rows, dtype=np.complex64)

    def delays(self, per_chip: int) -> NDArray[np.float64]:
        """Return the zone in chips: from half a chip early, `per_chip` points to a chip."""
        points = np.arange(per_chip * self.preamble.interlace.subbands) - per_chip // 2
        return points / per_chip

    def correlate(self, bins: NDArray[np.complex128], per_chip: int) -> NDArray[np.complex128]:
        """Return … × A × `delays`: each sequence's correlation with one symbol's … × L `bins`.

        At whole chips these are orthogonal, by (20) and (21): every user has t taps of its own.
        """
        despreading, steering = self._factors(per_chip)
        despread = (bins * despreading).reshape(*bins.shape[:-1], -1, self.preamble.size)
        per_offset = scipy.fft.ifft(despread.swapaxes(-1, -2), steering.shape[1], norm="forward")
        correlations: NDArray[np.complex128] = self._short @ (per_offset * steering)
        return correlations

    def path_bins(self, index: int, delays: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Return paths × L: the tones of unit paths that are `delays` samples late."""
        turns = np.exp(-1j * self.subcarrier * np.outer(delays, self.bins))
        tones: NDArray[np.complex128] = turns * self._tones[index]
        return tones

    def refer(self, bins: Samples, late: float) -> NDArray[np.complex128]:
        """Return `bins` as they would be, had their window begun `late` samples later."""
        referred: NDArray[np.complex128] = bins * self._turns(late)
        return referred

    def _correlation_factors(self, per_chip: int) -> tuple[NDArray[np.complex128], ...]:
        """Return the factors on the L bins before the inverse FFTs, and on A × delays after."""
        interlace, delays = self.preamble.interlace, self.delays(per_chip)
        subbands = np.arange(self.used) // interlace.size
        early = np.exp(2j * np.pi * subbands * delays[0] / interlace.subbands)
        first_tones = self.preamble.first_bin + np.array(interlace.offsets)
        steering = np.exp(2j * np.pi * np.outer(first_tones, delays) / interlace.length)
        return self.preamble.sequence_set.long.conj() * early, steering / math.sqrt(self.used)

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
