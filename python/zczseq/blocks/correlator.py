"""The plain correlation with each burst, for looking at."""

from collections.abc import Iterable

import numpy as np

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
        indices = range(preamble.size) if indices is None else indices
        if not isinstance(indices, Iterable) or not (indices := list(indices)):
            raise ValueError(f"indices must be None or a list such as [0, 1]; got {indices!r}")
        checked = [_checks.integer("each of indices", n, 0, preamble.size - 1) for n in indices]
        super().__init__("correlator", 1, len(checked))
        self._inner = _Correlating(preamble, checked)
        self._inner._connect_inside(self)


class _Correlating(Lookahead):
    def __init__(self, preamble: Preamble, indices: list[int]) -> None:
        from scipy.signal import oaconvolve  # slow to import, and no other block needs it

        super().__init__("correlator", 1, len(indices), preamble.burst_len)
        bursts = np.array([preamble.waveform(index) for index in indices])
        self._taps = bursts[:, ::-1].conj() / np.linalg.norm(bursts, axis=1, keepdims=True) ** 2
        self._convolve, self._ahead = oaconvolve, preamble.burst_len - 1

    def _examine(self, fresh: Buffers, first: int) -> int:
        return first + len(fresh[0]) - self._ahead

    def _write(self, inputs: Buffers, outputs: Buffers) -> None:
        needed = len(outputs[0]) + self._ahead
        samples = inputs[0][:needed]
        samples = np.pad(samples, (0, needed - len(samples)))
        rows = self._convolve(samples[np.newaxis], self._taps, mode="valid", axes=1)
        for out, row in zip(outputs, rows, strict=True):
            out[:] = row
