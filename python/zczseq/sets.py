# SPDX-License-Identifier: GPL-3.0-or-later
"""The construction (11)–(12): a set of zero correlation zone sequences on an interlace."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks
from .interlace import Interlace, check_interlace
from .sequences import dft_matrix, mcazac, zadoff_chu


@dataclass(frozen=True, init=False, eq=False, repr=False)
class SequenceSet:
    """A sequences of length N with a zero correlation zone of t − 1 chips.

    `long` is a(u): L values that set the PAPR. It defaults to `mcazac(A, t // A)` where A divides
    t, else to `zadoff_chu(L)`. `short` is b_n(l): A orthogonal rows that set the
    crosscorrelation. It defaults to the DFT matrix.

    A lone sequence (A = 1) may leave tones empty, as LTE's does on DC, by zeros in `long`. Its
    autocorrelation is then no longer zero in the zone.
    """

    interlace: Interlace
    long: NDArray[np.complex128]
    short: NDArray[np.complex128]

    def __init__(
        self, interlace: Interlace, long: ArrayLike | None = None, short: ArrayLike | None = None
    ) -> None:
        check_set_fits(interlace)
        size, subbands = interlace.size, interlace.subbands
        if long is None:
            s, remainder = divmod(subbands, size)
            long = zadoff_chu(size * subbands) if remainder else mcazac(size, s)
        if short is None:
            short = dft_matrix(size)
        object.__setattr__(self, "interlace", interlace)
        long = _checks.unit_magnitude("long", long, (size * subbands,), allow_zeros=size == 1)
        object.__setattr__(self, "long", long)
        object.__setattr__(self, "short", _checked_short(short, size))

    @property
    def size(self) -> int:
        """A: the number of sequences."""
        return self.interlace.size

    @property
    def length(self) -> int:
        """N: the chips in a sequence."""
        return self.interlace.length

    @property
    def subcarriers(self) -> NDArray[np.int64]:
        """The L used subcarriers."""
        return self.interlace.subcarriers

    @property
    def energy(self) -> int:
        """The energy of a sequence: L, less any empty tones."""
        return int(np.count_nonzero(self.long))

    @property
    def modulation(self) -> NDArray[np.complex128]:
        """c_n(u) of (12), A × L: the values on the used subcarriers."""
        values: NDArray[np.complex128] = np.tile(self.short, self.interlace.subbands) * self.long
        return values

    def row(self, index: int) -> NDArray[np.complex128]:
        """Return one sequence's row of `modulation`."""
        return np.asarray(np.tile(self.short[index], self.interlace.subbands) * self.long)

    @property
    def spectra(self) -> NDArray[np.complex128]:
        """S_n(f) of (11), A × N."""
        spectra = np.zeros((self.size, self.interlace.length), dtype=np.complex128)
        spectra[:, self.interlace.subcarriers] = self.modulation
        return spectra

    @property
    def sequences(self) -> NDArray[np.complex128]:
        """s_n(k) of (11), A × N."""
        return np.fft.ifft(self.spectra, norm="ortho")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SequenceSet) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # Through the constructor, so that a copy's arrays are read-only too.
        return SequenceSet, (self.interlace, self.long, self.short)

    def __repr__(self) -> str:
        return f"<SequenceSet of {self.size} on {self.interlace}>"

    def _key(self) -> tuple[Interlace, bytes, bytes]:
        # Adding zero turns −0.0 into 0.0, which is equal but has other bytes.
        return self.interlace, (self.long + 0).tobytes(), (self.short + 0).tobytes()


def check_set_fits(interlace: Interlace) -> None:
    """Refuse what is not an `Interlace`, or one whose set would be above the size limit."""
    check_interlace(interlace)
    _checks.fits("the number of offsets × the length", interlace.size * interlace.length)


def mcazac_order(interlace: Interlace) -> int:
    """Return the s of t = sA, without which no MCAZAC sequence fits the interlace."""
    s, remainder = divmod(interlace.subbands, interlace.size)
    if remainder:
        raise ValueError(
            f"for MCAZAC, subbands must be a multiple of the {interlace.size} offsets, "
            f"such as {(s + 1) * interlace.size}; got {interlace.subbands}"
        )
    return s


def _checked_short(short: ArrayLike, size: int) -> NDArray[np.complex128]:
    rows = _checks.unit_magnitude("short", short, (size, size))
    overlap = np.abs(np.triu(rows @ rows.conj().T, k=1)) / size
    if overlap.max() > _checks.TOLERANCE:
        x, y = np.unravel_index(overlap.argmax(), overlap.shape)
        raise ValueError(
            f"short must have orthogonal rows, as the DFT matrix has; "
            f"rows {x} and {y} correlate by {overlap.max():.3g}"
        )
    return rows
