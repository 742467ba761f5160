# SPDX-License-Identifier: GPL-3.0-or-later
"""Any sequences on any tones: what a preamble holds that is not the paper's construction."""

import functools
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Two sequences are one if their correlation lacks less than this, as after rounding to six digits.
_SAME = 1e-6
# A sequence has a ridge if this share of its tones follows one chirp. LTE's lack the one on DC.
_CHIRP = 0.9


class Root(NamedTuple):
    """Sequences that are cyclic shifts of the first among them, as a cell's PRACH preambles are."""

    sequences: tuple[int, ...]
    delays: tuple[float, ...]  # by which each lags the first, in symbols, from 0 up to 1
    # Of a Zadoff-Chu root: the delay, in symbols, that an offset of one subcarrier passes for.
    ridge: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class ToneSet:
    """`values` is sequences × tones, on `subcarriers` that rise from 0. See `custom_preamble`.

    `zone` is a slot's delay window, in symbols. As a fraction, it is exact in samples too.
    """

    subcarriers: NDArray[np.int64]
    values: NDArray[np.complex128]
    zone: Fraction

    def __post_init__(self) -> None:
        self.subcarriers.flags.writeable = self.values.flags.writeable = False

    @property
    def size(self) -> int:
        """The number of sequences."""
        return len(self.values)

    @property
    def length(self) -> int:
        """N: the subcarriers from the lowest tone to the highest."""
        return int(self.subcarriers[-1]) + 1

    @property
    def energy(self) -> int:
        """The energy of each row of `modulation`."""
        return self.subcarriers.size

    @functools.cached_property
    def modulation(self) -> NDArray[np.complex128]:
        """`values`, with each sequence scaled to a mean power of 1 on the tones."""
        rows = self.values / np.abs(self.values).max(axis=1, keepdims=True)  # squares may overflow
        rows *= math.sqrt(self.energy) / np.linalg.norm(rows, axis=1, keepdims=True)
        rows.flags.writeable = False
        return np.asarray(rows)

    def row(self, index: int) -> NDArray[np.complex128]:
        """Return one sequence's row of `modulation`."""
        return np.asarray(self.modulation[index])

    @property
    def spectra(self) -> NDArray[np.complex128]:
        """`modulation` on all N subcarriers."""
        spectra = np.zeros((self.size, self.length), dtype=np.complex128)
        spectra[:, self.subcarriers] = self.modulation
        return spectra

    @property
    def sequences(self) -> NDArray[np.complex128]:
        """One period of each sequence, at N chips."""
        return np.fft.ifft(self.spectra, norm="ortho")

    @functools.cached_property
    def roots(self) -> list[Root]:
        """The sequences, grouped by their root."""
        steps = np.diff(self.subcarriers)
        step = int(steps.min(initial=self.length))
        # A delay turns the product of two neighbouring tones alike all along the band.
        products = (self.modulation[:, 1:] * self.modulation[:, :-1].conj())[:, steps == step]
        norms = np.linalg.norm(products, axis=1)
        roots, rest = [], np.arange(self.size)
        while rest.size:
            first, rest = rest[0], rest[1:]
            turns = products[rest] @ products[first].conj()
            is_alike = np.abs(turns) >= (1 - _SAME) * norms[rest] * norms[first]
            others, delays = rest[is_alike], -np.angle(turns[is_alike]) / (math.tau * step)
            advance = np.exp(1j * math.tau * np.outer(delays, self.subcarriers))
            matches = (self.modulation[others] * advance) @ self.modulation[first].conj()
            is_shift = np.abs(matches) > (1 - _SAME) * self.energy
            sequences = (int(first), *others[is_shift].tolist())
            roots.append(
                Root(sequences, (0.0, *(delays[is_shift] % 1).tolist()), self._ridge(first))
            )
            rest = np.setdiff1d(rest, sequences)
        return roots

    @functools.cached_property
    def period(self) -> float:
        """The least delay, in symbols, after which a sequence looks like itself or another."""
        least = 1.0
        for sequences, delays, _ in self.roots:
            cycle = self.cycle(sequences[0])
            places = np.sort(np.mod(delays, cycle))
            least = min(least, float(np.diff(places, append=places[0] + cycle).min()))
        return least

    def cycle(self, index: int) -> float:
        """Return the share of a symbol after which a sequence repeats: under 1 on a comb."""
        filled = self.subcarriers[self.values[index] != 0]
        return 1 / max(int(np.gcd.reduce(filled - filled[0])), 1)

    def _ridge(self, index: int) -> float | None:
        """Return the second difference of a sequence's phases, in turns, if that is steady."""
        values = np.zeros(self.length, dtype=np.complex128)
        values[self.subcarriers] = np.exp(1j * np.angle(self.values[index])) * (
            self.values[index] != 0
        )
        bends = values[2:] * values[1:-1].conj() ** 2 * values[:-2]
        is_chirp = abs(bends.sum()) > _CHIRP * max(bends.size, 1)
        return float(np.angle(bends.sum())) / math.tau if is_chirp else None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ToneSet) and (self is other or self._key == other._key)

    def __hash__(self) -> int:
        return hash(self._key)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return ToneSet, (self.subcarriers, self.values, self.zone)

    def __repr__(self) -> str:
        return f"<ToneSet of {self.size} on {self.subcarriers.size} tones>"

    @functools.cached_property
    def _key(self) -> tuple[bytes, bytes, Fraction]:
        # Adding zero turns −0.0 into 0.0, which is equal but has other bytes.
        return self.subcarriers.tobytes(), (self.values + 0).tobytes(), self.zone
