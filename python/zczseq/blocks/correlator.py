"""The plain correlation with each burst, for looking at."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..waveform import Preamble
from ._base import Buffers, HierBlock
from ._lookahead import Lookahead


class correlator(HierBlock):
    """Gives one stream for each of `indices` (None: all), as long as the input.

    Output m is Σ x[m + k]·w*[k] / Σ w[k]·w*[k] with w = `preamble.waveform(index)`: the gain of a
    burst that starts at m. Zeros stand for samples past the stream's end. Tags keep their offsets.
    """

    def __init__(self, preamble: Preamble, indices: Iterable[int] | None = None) -> None:
        _checks.instance("preamble", preamble, Preamble, "preset('ds57')")
        self._preamble = preamble
        self._inner = _Correlating(_matched_filters(preamble, indices))
        super().__init__("correlator", 1, len(self._inner.taps))
        self._inner._connect_inside(self)

    @property
    def error(self) -> Exception | None:
        """The exception that ended the block, if one did."""
        return self._inner.error

    def set_indices(self, indices: Iterable[int] | None) -> None:
        """Correlate with other sequences, as many as before."""
        taps, outputs = _matched_filters(self._preamble, indices), len(self._inner.taps)
        if len(taps) != outputs:
            raise ValueError(f"indices must list {outputs}, one for each output; got {len(taps)}")
        self._inner.taps = taps


def _matched_filters(preamble: Preamble, indices: Iterable[int] | None) -> NDArray[np.complex64]:
    indices = range(preamble.size) if indices is None else indices
    if not isinstance(indices, Iterable) or not (indices := list(indices)):
        raise ValueError(f"indices must be None or a list such as [0, 1]; got {indices!r}")
    checked = [_checks.integer("each of indices", n, 0, preamble.size - 1) for n in indices]
    bursts = np.array([preamble.waveform(index) for index in checked])
    energies = np.linalg.norm(bursts, axis=1, keepdims=True) ** 2
    return np.asarray(bursts[:, ::-1].conj() / energies, dtype=np.complex64)


class _Correlating(Lookahead):
    def __init__(self, taps: NDArray[np.complex64]) -> None:
        from scipy.signal import oaconvolve  # slow to import, and no other block needs it

        self.taps, self._ahead, self._convolve = taps, taps.shape[1] - 1, oaconvolve
        super().__init__("correlator", 1, len(taps), self._ahead)

    def _examine(self, fresh: Buffers, first: int) -> int:
        return first + len(fresh[0]) - self._ahead

    def _write(self, inputs: Buffers, outputs: Buffers) -> None:
        needed = len(outputs[0]) + self._ahead
        samples = inputs[0][:needed]
        samples = np.pad(samples, (0, needed - len(samples)))
        rows = self._convolve(samples[np.newaxis], self.taps, mode="valid", axes=1)
        for out, row in zip(outputs, rows, strict=True):
            out[:] = row
