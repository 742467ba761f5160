"""The C++ kernel. Carrier offsets are in radians per sample; NaN marks a missing sample."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Scanner:
    window: int
    hop: int
    rows: int
    phases: int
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
        max_half_bins: int,
    ) -> None: ...
    def scan(
        self,
        samples: NDArray[np.complex64],
        score: float,
        energy: float = 0,
        rest: float = 0,
        threads: int = 1,
    ) -> tuple[list[tuple[int, int, float, int, float, float]], float]:
        """Return the hits (window, index, start, half bins, energy, score) and the best score."""

class Bank:
    def __init__(self, length: int, first_bin: int, filters: NDArray[np.complex64]) -> None: ...
    def peaks(
        self, samples: NDArray[np.complex64], cfo: float, starts: int, min_energy: float
    ) -> list[tuple[int, float, float]]:
        """Return (index, start, energy) for each local maximum of the correlation."""

class SymbolDft:
    def __init__(self, fft_len: int, bins: Sequence[int]) -> None: ...
    def transform(
        self, samples: NDArray[np.complex64], cfo: float
    ) -> tuple[NDArray[np.complex64], int]:
        """Return antennas × bins, and the number of samples that were not missing."""

class DelayProfile:
    def __init__(self, fft_len: int, bins: Sequence[int]) -> None: ...
    def above(
        self, bins: NDArray[np.complex64], modulation: NDArray[np.complex64], floor: float
    ) -> list[tuple[float, float]]:
        """Return each (squared correlation, cyclic delay) above `floor`, strongest first."""

def fit(
    samples: NDArray[np.complex64],
    waveform: NDArray[np.complex64],
    delays: Sequence[float],
    cfo: float,
    delay_range: tuple[float, float],
    cfo_range: tuple[float, float],
    resolution: float,
    steps: int,
) -> tuple[list[float], float, list[complex], list[float], float, NDArray[np.complex64]]:
    """Return the delays, offset, gains, each path's worth, the model's energy and the model."""

def quick_fft_size(wanted: int) -> int:
    """Return the smallest 2^k or 5·2^k from `wanted` up."""

def present_energy(samples: NDArray[np.complex64]) -> tuple[float, int]:
    """Return the energy and the number of the samples that are not missing."""

def segment_gains(
    model: NDArray[np.complex64], samples: NDArray[np.complex64], edges: Sequence[int]
) -> tuple[list[complex], float]:
    """Return the gain that fits `model` to `samples` in each segment, and the energy explained."""
