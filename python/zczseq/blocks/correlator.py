"""The plain correlation with each burst, for looking at."""

from collections.abc import Iterable

from .. import _checks
from ..detection.correlation import MatchedFilters
from ..waveform import Preamble
from ._base import Buffers
from ._lookahead import Lookahead, LookaheadBlock


class correlator(LookaheadBlock):
    """Gives one stream for each of `indices` (None: all), as long as the input.

    Output m is Σ x[m + k]·w*[k] / Σ w[k]·w*[k] with w = `preamble.waveform(index)`: the gain of a
    burst that starts at m. Zeros stand for samples past the stream's end. Tags keep their offsets.
    """

    _inner: "_Correlating"

    def __init__(self, preamble: Preamble, indices: Iterable[int] | int | None = None) -> None:
        self._preamble, self._indices = preamble, _listed(indices)
        super().__init__(_Correlating(MatchedFilters(preamble, self._indices), preamble.burst_len))

    def set_preamble(self, preamble: Preamble) -> None:
        """Correlate with another preamble's sequences."""
        self._use(preamble, self._indices)

    def set_indices(self, indices: Iterable[int] | int | None) -> None:
        """Correlate with other sequences, as many as before."""
        self._use(self._preamble, indices)

    def _use(self, preamble: Preamble, indices: Iterable[int] | int | None) -> None:
        filters, outputs = (
            MatchedFilters(preamble, indices := _listed(indices)),
            self._inner.outputs,
        )
        if len(filters) != outputs:
            raise ValueError(
                f"indices must list {outputs}, one for each output; got {len(filters)}"
            )
        self._inner.look_ahead(preamble.burst_len - 1)
        self._preamble, self._indices, self._inner.filters = preamble, indices, filters


def _listed(indices: Iterable[int] | int | None) -> list[int] | None:
    return None if indices is None else _checks.indices(indices)


class _Correlating(Lookahead):
    def __init__(self, filters: MatchedFilters, burst_len: int) -> None:
        super().__init__("correlator", 1, len(filters), lookahead=burst_len - 1)
        self.filters = filters

    def _examine(self, fresh: Buffers, first: int) -> int:
        return first + len(fresh[0]) - self._held

    def _write(self, inputs: Buffers, outputs: Buffers) -> None:
        rows = self.filters.correlate(inputs[0], len(outputs[0]))
        for out, row in zip(outputs, rows, strict=True):
            out[:] = row
