"""All the users of one slot, fitted together.

At whole chips the users are orthogonal. Fractional delays and carrier offsets make them leak into
each other, so paths are fitted and subtracted one by one, strongest first, and refitted in turn.
Until the last is in, the others pass for noise. Paths are therefore added on little evidence, and
those that the final noise level does not support are dropped again.
"""

import cmath
import math
import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _kernel
from . import fitting
from .fitting import Burst
from .paths import MOST_PATHS
from .residual import MISSING, Residual
from .slot_template import SlotTemplate
from .template import Samples
from .thresholds import slot_evidence

# Paths are sought on a grid of this many points per chip, which shows this share of their energy.
_PER_CHIP, _GRID_SHOWS = 4, 0.85
# A further path of a user must pass as if the false-alarm rate were at most this.
_FALSE_PATH = 1e-3
# While the interlace holds this many times the whole band's noise, it may hide more users ...
_CROWDED = 1.5
# ... and a path is tried from this share of the threshold.
_PROMISING = 0.3
# A user's offset is fitted from this multiple of the threshold. Below, it would lift false alarms.
_CLEARLY_PRESENT = 3
# Users leak up to this share of their energy into others until they have been refitted.
_LEAKAGE = 0.05
# Fits converge only so far: no path is believed below this share of the slot's energy.
_DYNAMIC_RANGE = 1e-7
_MOST_SWEEPS = 10
# Taps this far below the strongest are rounding errors.
_EMPTY_TAP = 1e-10


class User(NamedTuple):
    """What a slot shows of one sequence."""

    burst: Burst
    response: NDArray[np.complex128]
    snr: float
    score: float


class _Noise(NamedTuple):
    """What the users leave. Levels are powers per sample, one for each antenna."""

    bins: NDArray[np.complex128]  # as a unit path at the slot's start would give its modulation
    on_interlace: NDArray[np.float64]
    whole_band: NDArray[np.float64]
    level: NDArray[np.float64]  # the one of the two to trust
    dof: float


class SlotFit:
    """`samples` is antennas × samples; a burst with no delay starts at the fraction `start`."""

    def __init__(
        self, template: SlotTemplate, samples: Samples, start: float, false_alarm: float
    ) -> None:
        self._template, self._start = template, start
        antennas, room = samples.shape[0], template.margin + template.guard + 2
        store = np.full((antennas, template.length + 2 * room), MISSING)
        steady = samples[:, template.guard : template.length]
        store[:, room + template.guard :][:, : steady.shape[1]] = steady
        self._residual = Residual(store, -room)
        self._steady = self._residual.read(template.guard, template.length)
        energy, present = _kernel.present_energy(self._steady)
        self.coverage = present / self._steady.size
        self._present = max(present / antennas, 1)
        self._threshold = slot_evidence(template, antennas, false_alarm)
        self._echo_threshold = slot_evidence(template, antennas, min(false_alarm, _FALSE_PATH))
        self._floor = max(_DYNAMIC_RANGE * energy / self._echo_threshold, sys.float_info.min)
        self._quiet = math.inf  # the lower of the two noise levels, as last measured
        self._bursts: dict[int, Burst] = {}

    def users(self) -> list[User]:
        """Return the users that are present, by index."""
        plain_taps = self._taps(self._symbol_bins(0.0))
        complete = self._add_paths()
        self._drop_paths()
        self._sweep(free_offsets=True)
        # With whole-chip delays nothing leaks, and the plain taps are exact. They are also the
        # best there is for channels too dense to resolve into paths.
        powers = np.abs(plain_taps) ** 2
        use_plain = not complete or np.mean(powers <= _EMPTY_TAP * powers.max()) >= 0.1
        left = float(self._noise().on_interlace.sum()) * self._dof()
        others = sum(burst.energy for burst in self._bursts.values()) + left
        band_noise = self._band_noise()
        return [
            User(
                burst,
                plain_taps[:, index] if use_plain else self._response(burst),
                burst.energy
                / self._present
                / max(band_noise, 1e-14 * burst.energy / self._present),
                burst.energy / others,
            )
            for index, burst in sorted(self._bursts.items())
        ]

    def _add_paths(self) -> bool:
        """Add every path that may be real. False if there are more than a slot can resolve."""
        template = self._template
        unswept = 0.0  # the strongest path added since all users were last refitted
        for _ in range(max(template.preamble.size, template.used // 2)):
            candidate = self._strongest_path()
            if unswept and (candidate is None or candidate[2] < _LEAKAGE * unswept):
                self._sweep()
                unswept, candidate = 0.0, self._strongest_path()
            if candidate is None:
                return True
            index, start, energy = candidate
            starts = self._bursts[index].starts if index in self._bursts else []
            self._refit(index, [*starts, start])
            unswept = max(unswept, energy)
        self._sweep()
        return self._strongest_path() is None

    def _strongest_path(self) -> tuple[int, float, float] | None:
        """Return the index, start and energy of the likeliest further path, if any is likely."""
        template, noise = self._template, self._noise()
        self._quiet = float(np.minimum(noise.on_interlace, noise.whole_band).mean())
        energies = np.abs(template.correlate(noise.bins, _PER_CHIP)) ** 2 * self._present
        starts = self._start + template.delays(_PER_CHIP) * template.preamble.chip_len
        for index, burst in self._bursts.items():
            nearest = np.abs(np.subtract.outer(starts, burst.starts)).min(axis=1)
            full = len(burst.starts) >= MOST_PATHS
            energies[:, index, full | (nearest <= fitting.CLOSEST_PATHS * template.resolution)] = 0
        ratios = (energies / noise.on_interlace[:, None, None]).sum(axis=0)
        index, place = divmod(int(ratios.argmax()), starts.size)
        energy = energies[:, index, place]
        crowded = noise.on_interlace.sum() > _CROWDED * noise.whole_band.sum()
        likely = ratios[index, place] > self._threshold * (_PROMISING if crowded else _GRID_SHOWS)
        if likely or (energy / noise.whole_band).sum() > 2 * self._threshold:
            return index, float(starts[place]), float(energy.sum())
        return None

    def _drop_paths(self) -> None:
        while self._bursts:
            noise = self._noise()
            shortfall, index, path = max(
                (self._needed(burst) - evidence, index, path)
                for index, burst in self._bursts.items()
                for path, evidence in enumerate(_evidence(burst, noise))
            )
            if shortfall <= 0:
                return
            starts = self._bursts[index].starts
            self._refit(index, starts[:path] + starts[path + 1 :])

    def _needed(self, burst: Burst) -> float:
        return self._threshold if len(burst.starts) == 1 else self._echo_threshold

    def _sweep(self, *, free_offsets: bool = False) -> None:
        """Refit each user with the others subtracted, until that gains less than the noise."""
        left = _kernel.present_energy(self._steady)[0]
        for _ in range(_MOST_SWEEPS if len(self._bursts) > 1 else 1):
            for index, burst in list(self._bursts.items()):
                self._refit(index, burst.starts, free_offset=free_offsets)
            before, left = left, _kernel.present_energy(self._steady)[0]
            if before - left < 2 * max(left / self._steady.size, self._floor):
                return

    def _refit(self, index: int, starts: list[float], *, free_offset: bool = False) -> None:
        """Replace a user's fit by one with these paths; with none, remove the user."""
        template, old = self._template, self._bursts.pop(index, None)
        if old:
            self._residual.restore(old.origin, old.model)
            free_offset |= old.energy > _CLEARLY_PRESENT * self._threshold * self._quiet
        if not starts:
            return
        widest = min(template.cfo_resolution, template.subcarrier / 2) if free_offset else 0.0
        chip, subbands = template.preamble.chip_len, template.preamble.interlace.subbands
        zone = (self._start - chip / 2, self._start + (subbands - 0.5) * chip)
        burst = fitting.fit(
            self._residual,
            template,
            index,
            starts,
            old.cfo if old else 0.0,
            cfo_range=(-widest, widest),
            start_range=zone,
        )
        self._residual.subtract(burst.origin, burst.model)
        self._bursts[index] = burst

    def _dof(self) -> float:
        """Return the interlace's bins, less those that the fits have used up."""
        per_path = 1 + 0.5 / self._steady.shape[0]  # a gain, and a share of one real delay
        return self._template.used - per_path * sum(len(b.starts) for b in self._bursts.values())

    def _noise(self) -> _Noise:
        template = self._template
        bins, _ = template.dft.transform(self._steady, 0.0)
        late = self._start + template.preamble.cp_len - template.guard
        dof = self._dof()
        energies = np.square(bins.view(np.float32), dtype=float).sum(axis=1) / self._present
        on_interlace = np.maximum(energies / max(dof, 1), self._floor)
        totals = np.array([_kernel.present_energy(row)[0] for row in self._steady])
        band_dof = max(self._present - (template.used - dof), 1)
        whole_band = np.maximum(totals / band_dof, self._floor)
        referred = template.refer(bins, late) / self._present
        if dof < template.used / 3:
            return _Noise(referred, whole_band, whole_band, whole_band, band_dof)
        return _Noise(referred, on_interlace, whole_band, on_interlace, dof)

    def _band_noise(self) -> float:
        end = self._steady.shape[1] // 16  # the bursts' ends ring into the slot
        energy, present = _kernel.present_energy(self._steady[:, end : self._steady.shape[1] - end])
        return energy / max(present, 1) * self._steady.shape[0]

    def _symbol_bins(self, cfo: float) -> NDArray[np.complex128]:
        """Return the residual's tones over the whole symbols, with `cfo` taken out."""
        template, cp_len = self._template, self._template.preamble.cp_len
        bins, present = template.dft.transform(self._residual.read(cp_len, template.length), cfo)
        turn = cmath.exp(-1j * cfo * (cp_len - self._start))
        return template.refer(bins, self._start) * (turn * len(bins) / max(present, 1))

    def _taps(self, bins: NDArray[np.complex128]) -> NDArray[np.complex128]:
        return self._template.correlate(bins, 1)

    def _response(self, burst: Burst) -> NDArray[np.complex128]:
        """Return the user's taps with all other users subtracted, and its own offset removed."""
        gains = np.reshape(burst.gains, (-1, len(burst.starts)))
        gains = gains * np.exp(1j * burst.cfo * (self._start - burst.origin))
        own = gains @ self._template.path_bins(
            burst.sequence, np.subtract(burst.starts, self._start)
        )
        return self._taps(own + self._symbol_bins(burst.cfo))[:, burst.sequence]


def _evidence(burst: Burst, noise: _Noise) -> list[float]:
    """Return for each path a sum over the antennas, in which noise gives each an Exp(1) term."""
    paths, levels = len(burst.starts), noise.level.tolist()
    return [
        sum(
            noise.dof * math.log1p(worth * abs(gain) ** 2 / (power or 1) / level / noise.dof)
            for gain, level in zip(burst.gains[path::paths], levels, strict=True)
        )
        for path, (worth, power) in enumerate(zip(burst.worths, burst.powers, strict=True))
    ]
