# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ kernel. Samples are antennas × samples, and NaN marks a missing one.

Carrier offsets are in radians per sample. A `position` is that of the first sample in its stream.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Samples = NDArray[np.complex64]
_Gains = NDArray[np.complex128]
_Stage = tuple[Scanner, Gates, Shortcut | None]
# The sequence, start, offset, gain, echoes, frequency response, SNR and score.
_Fields = tuple[int, float, float, complex, tuple[tuple[float, complex], ...], _Gains, float, float]
# These two exist only for type checks: a slot's user with its taps, and a hit's stage, window,
# index, start, half bins, energy, score, and whether it is spread.
ClearUser = tuple[_Fields, _Gains]
StageHit = tuple[int, int, int, float, int, float, float, bool]

class NoiseShape:
    scales: list[float]
    taps: list[complex]
    weights: list[float]
    order: int
    is_white: bool
    def without_filter(self) -> NoiseShape:
        """Return the same scales and weights alone."""

    def energy(self, samples: _Samples, position: int) -> tuple[float, float]:
        """Return the whitened energy, and the samples per antenna that count."""

    def normal_equations(
        self, shapes: _Samples, samples: _Samples, position: int
    ) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """Return the whitened products of the rows of `shapes`: with each other, and `samples`."""

    def segment_products(
        self, model: _Samples, samples: _Samples, position: int, edges: Sequence[int]
    ) -> tuple[list[complex], list[float]]:
        """Return the model's product with the samples, and its energy, between each two edges."""

class NoiseEstimator:
    def __init__(
        self, fft_len: int, bins: Sequence[int], block: int, order: int, pulse: float
    ) -> None: ...
    def estimate(
        self, samples: _Samples, position: int, begin: int, end: int, cfo: float
    ) -> NoiseShape:
        """Return the shape of the noise for a burst on the positions from `begin` up to `end`."""

    def bins(
        self, noise: NoiseShape, samples: _Samples, position: int, cfo: float
    ) -> tuple[_Samples, list[float], list[float], float, float, float]:
        """Return antennas × L bins; each antenna's energy in them, and its power in the whole band;
        the share of the bins that is independent, and that of the samples that is not missing; the
        factor by which noise that the antennas share can raise their evidence.
        """

    def shifted_energies(
        self, noise: NoiseShape, samples: _Samples, position: int, cfo: float, ceiling: float
    ) -> NDArray[np.float32]:
        """Return 2 × fft_len: the energy on the tones, and on their mirror image, at each shift."""

class Gates:
    """Each of `windows` is (chips, is a crowd, mean in noise, excess)."""

    def __init__(
        self,
        score: float,
        rest: float = 0,
        rise: float = 0,
        windows: Sequence[tuple[float, bool, float, float]] = (),
    ) -> None: ...

class Scanner:
    window: int
    hop: int
    rows: int
    phases: int
    history: int
    def __init__(
        self,
        subband_size: int,
        offsets: Sequence[int],
        long: Sequence[complex],
        short: Sequence[complex],
        fft_len: int,
        cp_len: int,
        repeats: int,
        first_bin: int,
        noise: NoiseEstimator,
        max_half_bins: int,
        spread: float,
        tail: int = 0,
    ) -> None: ...
    def scan(
        self, samples: _Samples, gates: Gates, threads: int = 1
    ) -> tuple[list[tuple[int, int, float, int, float, float, bool]], float]:
        """Return the hits (window, index, start, half bins, energy, score, is spread), and the best
        score. The first windows are the history.
        """

# `kernel/model.h` explains these.
FIRST_PATH: float
RINGING: float
FILTER_WIDTHS: float
ONE_PEAK: float
SEPARATION: float
START_DECIMALS: int
SEGMENTS: int
DRIFT: float
SAME_ROUND: float
PASSBAND: float
ERROR_PEAKS: float

class ClearRule:
    def __init__(
        self,
        threshold: float,
        path_penalty: float,
        echo_threshold: float,
        clear_lead: float,
        far_handicap: float,
        max_cfo: float,
        near_offset: float,
        dynamic_range: float,
        spread: float,
        zone: float,
        margin: int,
        guard: int,
        shared_tones: float,
        windows: Sequence[tuple[float, float]],
        ghost_delays: Sequence[float],
        early_handicap: float,
    ) -> None: ...

class Shortcut:
    drawn_repeats: int  # `waveforms` have no more; the kernel repeats their middle
    def __init__(
        self,
        scanner: Scanner,
        rule: ClearRule,
        noise: NoiseEstimator,
        waveforms: _Samples,
        is_slotted: bool,
    ) -> None: ...
    def slots(
        self, samples: _Samples, position: int, starts: Sequence[float]
    ) -> list[list[ClearUser] | None]:
        """Return for each slot its users, or None if they are not clear."""

class ScreenRule:
    def __init__(
        self,
        begin: int,
        end: int,
        earliest: float,
        latest: float,
        offsets: Sequence[float],
        resolution: float,
        score: float,
        windows: Sequence[tuple[float, float]],
        passband: float,
    ) -> None: ...

class SlotScreen:
    def __init__(
        self,
        fft_len: int,
        cp_len: int,
        bins: Sequence[int],
        roots: _Samples,
        lags: Sequence[Sequence[float]],
        noise: NoiseEstimator,
        rule: ScreenRule,
    ) -> None: ...
    def are_empty(self, samples: _Samples, position: int, starts: Sequence[float]) -> list[bool]:
        """Return for each slot whether it clearly holds no user."""

class ClearBurst:
    energy: float
    starts: list[float]
    origin: int
    def model(self, antennas: int) -> _Samples:
        """Return what has been subtracted, from the position `origin` on."""

class Sieve:
    cleaned_lag: int
    scanned_lag: int
    history: int
    def __init__(self, stages: list[_Stage], position: int) -> None: ...
    def restage(self, stages: list[_Stage], position: int) -> None:
        """Go on with other stages for the same preambles, whose hits begin at `position`."""

    def advance(
        self, store: _Samples, position: int, received: int, threads: int
    ) -> tuple[list[tuple[int, _Fields, ClearBurst]], list[StageHit]]:
        """Take the clear bursts out of `store`. Return each with its stage, and the hits left."""

    def rescan(self, store: _Samples, position: int, begin: int, end: int) -> list[StageHit]:
        """Return the hits of windows whose samples have changed. Later ones come with `advance`."""

    def take_best_score(self) -> float: ...

class Bank:
    step: float
    def __init__(
        self, length: int, first_bin: int, filters: _Samples, burst_len: int, oversampling: float
    ) -> None: ...
    def profile(
        self, noise: NoiseShape, samples: _Samples, position: int, cfo: float, count: int
    ) -> NDArray[np.float32]:
        """Return sequences × `count`: the energy that one path would explain, a `step` apart."""

class WindowSums:
    def __init__(self, powers: NDArray[np.float32]) -> None: ...
    def largest(
        self, begin: int, end: int, width: int, is_crowd: bool, apart: int, most: int
    ) -> list[tuple[int, int, float]]:
        """Return (row, first column, sum) of the windows that hold the most, best first."""

class Fit:
    def __init__(
        self,
        noise: NoiseShape,
        samples: _Samples,
        position: int,
        waveform: _Samples,
        delays: Sequence[float],
        cfo: float,
        delay_range: tuple[float, float],
        cfo_range: tuple[float, float],
        resolution: float,
        separation: float,
        level: float,
        refine: bool,
    ) -> None: ...
    def pursue(
        self,
        bank: Bank,
        sequence: int,
        penalty: float,
        least_path: float,
        most_paths: int,
        lead: float,
        ghosts: Sequence[float],
        early_handicap: float,
    ) -> None:
        """Add, move and drop paths."""

    def prune(self, penalty: float) -> None:
        """Drop the paths that explain less than `penalty`, but for the last."""

    def result(
        self,
    ) -> tuple[
        list[float], float, NDArray[np.complex128], float, list[float], list[float], _Samples
    ]:
        """Return the delays, the offset, antennas × paths gains, the strongest path's delay, each
        path's unique energy, each antenna's energy, and the model.
        """

def draw_paths(waveform: _Samples, delays: Sequence[float], cfo: float, length: int) -> _Samples:
    """Return delays × `length`: a fine waveform at each delay, with a carrier offset."""

def peak_tops(powers: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return for each column of a profile the interpolated energy of its strongest sequence."""

def quick_fft_size(wanted: int) -> int:
    """Return the smallest 2^k or 5·2^k from `wanted` up."""

def present_energy(samples: _Samples) -> tuple[float, int]:
    """Return the energy and the number of the samples that are not missing."""
