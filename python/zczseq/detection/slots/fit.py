"""The users fitted to one slot so far, and what they leave."""

import math
import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _kernel
from .. import fitting, paths
from ..fitting import Burst
from ..residual import MISSING, Residual
from ..template import Samples
from .template import SlotTemplate

# Fits converge only so far: the noise is taken to be at least this share of the slot's energy.
_NOISE_FLOOR = 1e-8
_MOST_SWEEPS = 10
# A sweep gains a twentieth of the one before. After this much per user, over the noise, the next
# would gain less than fitting the noise does.
_LAST_GAIN = 10
# From this multiple of `clearly_present`, a user's misfit at the band's edge is set aside.
_SPOILS_EDGE = 100
# With less than this share of the interlace's bins to spare, the whole band tells the noise better.
_LEAST_SPARE = 1 / 3


class Noise(NamedTuple):
    """What the users leave. Levels are powers per sample, one for each antenna."""

    bins: NDArray[np.complex128]  # as a unit path at the slot's start would give its modulation
    on_interlace: NDArray[np.float64]
    whole_band: NDArray[np.float64]
    level: NDArray[np.float64]  # the one of the two to trust
    dof: float


class Tones(NamedTuple):
    """A slot's whole symbols, with the phases of its start."""

    bins: NDArray[np.complex128]
    off_interlace: float  # the power per sample on all other bins; infinite if that is not known


class SlotFit:
    """`samples` is antennas × samples; a burst with no delay starts at the fraction `start`."""

    def __init__(self, template: SlotTemplate, samples: Samples, start: float) -> None:
        self.template, self.start, self.antennas = template, start, samples.shape[0]
        room = template.margin + template.guard + 2
        store = np.full((self.antennas, template.length + 2 * room), MISSING)
        store[:, room + template.guard : room + template.length] = samples[:, template.guard :]
        self._residual = Residual(store, -room)
        self._steady = self._residual.read(template.guard, template.length)
        energy, present = _kernel.present_energy(self._steady)
        self.coverage = present / self._steady.size
        self.present = max(present / self.antennas, 1)  # samples per antenna
        self.floor = max(_NOISE_FLOOR * energy, math.sqrt(sys.float_info.min))
        self.received = self._tones_in(samples[:, template.preamble.cp_len :])
        self.bursts: dict[int, Burst] = {}
        # A user's offset is held at zero while its energy is below this.
        self.clearly_present = math.inf

    def refit(
        self, index: int, starts: list[float], *, refine: bool = True, free_offset: bool = False
    ) -> None:
        """Replace a user's fit by one with these paths; with none, remove the user."""
        template, old = self.template, self.bursts.pop(index, None)
        if old:
            self._residual.restore(old.origin, old.model)
        if not starts:
            return
        free = free_offset or (old is not None and old.energy > self.clearly_present)
        widest = min(template.cfo_resolution, template.subcarrier / 2) if free else 0.0
        burst = self.bursts[index] = fitting.fit(
            self._residual,
            template,
            index,
            starts,
            old.cfo if old else 0.0,
            cfo_range=(-widest, widest),
            start_range=(self.start + template.zone[0], self.start + template.zone[1]),
            refine=refine,
        )
        self._residual.subtract(burst.origin, burst.model)

    def sweep(self, *, free_offsets: bool = False) -> None:
        """Refit each user with the others subtracted, until little more is to be gained."""
        left = _kernel.present_energy(self._steady)[0]
        strongest = max((burst.energy for burst in self.bursts.values()), default=0)
        spoils_edge = self.coverage == 1 and strongest > _SPOILS_EDGE * self.clearly_present
        edge = self.template.band_edge if spoils_edge else None
        for _ in range(_MOST_SWEEPS if len(self.bursts) > 1 or edge is not None else 1):
            if edge is not None:
                self._steady -= self._steady @ edge.conj().T @ edge
            for index, burst in list(self.bursts.items()):
                self.refit(index, burst.starts, free_offset=free_offsets)
            before, left = left, _kernel.present_energy(self._steady)[0]
            noise = max(left / self._steady.size, self.floor)
            if before - left < _LAST_GAIN * len(self.bursts) * noise:
                return

    def distinct_paths(self, burst: Burst) -> Burst:
        """Return a user's fit with only the paths that are worth reporting."""
        if len(burst.starts) == 1:
            return burst
        with self._residual.restored(burst.origin, burst.model):
            return paths.with_distinct_paths(self._residual, burst)

    def noise(self) -> Noise:
        """Measure what is left."""
        template = self.template
        # Each path has used up a gain, and a share of one real delay.
        spent = (1 + 0.5 / self.antennas) * sum(len(b.starts) for b in self.bursts.values())
        dof, band_dof = template.used - spent, max(self.present - spent, 1)
        bins, _ = template.dft.transform(self._steady, 0.0)
        energies = np.square(bins.view(np.float32), dtype=float).sum(axis=1) / self.present
        on_interlace = np.maximum(energies / max(dof, 1), self.floor)
        totals = np.array([_kernel.present_energy(row)[0] for row in self._steady])
        whole_band = np.maximum(totals / band_dof, self.floor)
        late = self.start + template.preamble.cp_len - template.guard
        referred = template.refer(bins, late) / self.present
        if dof < _LEAST_SPARE * template.used:
            return Noise(referred, whole_band, whole_band, whole_band, band_dof)
        return Noise(referred, on_interlace, whole_band, on_interlace, dof)

    def band_noise(self) -> float:
        """Return the power that is left in the whole band, summed over the antennas."""
        return fitting.steady_power(self._steady) * self.antennas

    def tones(self) -> Tones:
        """Return what the users leave of the whole symbols."""
        return self._tones_in(
            self._residual.read(self.template.preamble.cp_len, self.template.length)
        )

    def _tones_in(self, symbols: Samples) -> Tones:
        template = self.template
        bins, present = template.dft.transform(symbols, 0.0)
        count = max(present / self.antennas, 1)
        tones = template.refer(bins, self.start) / count
        elsewhere = _kernel.present_energy(symbols)[0] - float(np.vdot(tones, tones).real) * count
        spare = (count - template.used) * self.antennas
        is_known = spare > 0 and present == symbols.size  # the tones must be orthogonal
        return Tones(tones, max(elsewhere / spare, self.floor) if is_known else math.inf)

    def tones_of(self, burst: Burst) -> NDArray[np.complex128]:
        """Return antennas × L: what a user's fit puts on the interlace, but for its offset."""
        gains = np.reshape(burst.gains, (self.antennas, -1))
        gains = gains * np.exp(1j * burst.cfo * (self.start - burst.origin))
        tones: NDArray[np.complex128] = gains @ self.shapes_of(burst)
        return tones

    def shapes_of(self, burst: Burst) -> NDArray[np.complex128]:
        """Return paths × L: the tones of each of a user's paths, at unit gain."""
        return self.template.path_bins(burst.sequence, np.subtract(burst.starts, self.start))

    def responses(self, left: NDArray[np.complex128]) -> dict[int, NDArray[np.complex128]]:
        """Return each user's taps, with the others subtracted. `left` is from `tones`."""
        if not self.bursts:
            return {}
        own = np.array([self.tones_of(burst) for burst in self.bursts.values()])
        taps = self.template.correlate(own + left, 1)
        return {index: taps[n, :, index] for n, index in enumerate(self.bursts)}
