# SPDX-License-Identifier: GPL-3.0-or-later
"""The plain correlation with each burst, for looking at."""

from collections.abc import Iterable

from ... import _checks
from ..._lists import Preambles, listed, longest_burst, sequences_of
from ...detection._arguments import listed_indices
from ...detection.correlation import MatchedFilters
from ..base._base import Buffers
from ..base._lookahead import Examiner, Lookahead, LookaheadBlock


class correlator(LookaheadBlock):
    """Gives one stream for each of `indices` (None: all), as long as the input.

    Output m is Σ x[m + k]·w*[k] / Σ w[k]·w*[k] with w = `preamble.waveform(index)`: the gain of a
    burst that starts at m. Zeros stand for samples past the stream's end. Tags keep their offsets.
    With a list of preambles, `indices` count through the sequences of all.
    """

    def __init__(self, preamble: Preambles, indices: Iterable[int] | int | None = None) -> None:
        self._preamble, self._indices = preamble, _checks.optional_indices(indices)
        self._correlating = _Correlating(filters := _Bank(preamble, self._indices))
        held = filters.burst_len - 1
        super().__init__(Lookahead("correlator", 1, len(filters), self._correlating, held))

    def set_preamble(self, preamble: Preambles) -> None:
        """Correlate with another preamble's sequences."""
        self._use(preamble, self._indices)

    def set_indices(self, indices: Iterable[int] | int | None) -> None:
        """Correlate with other sequences, as many as before."""
        self._use(self._preamble, indices)

    def _use(self, preamble: Preambles, indices: Iterable[int] | int | None) -> None:
        indices = _checks.optional_indices(indices)
        filters, outputs = _Bank(preamble, indices), self._inner.outputs
        if len(filters) != outputs:
            raise ValueError(
                f"indices must list {outputs}, one for each output; got {len(filters)}"
            )
        self._inner.look_ahead(filters.burst_len - 1)
        self._preamble, self._indices, self._correlating.filters = preamble, indices, filters


class _Bank:
    """Each preamble's filters, with the outputs that they feed."""

    def __init__(self, preamble: Preambles, indices: list[int] | None) -> None:
        preambles = listed(preamble)
        sequences, self.burst_len = sequences_of(preambles), longest_burst(preambles)
        chosen = [sequences[number] for number in listed_indices(indices, len(sequences))]
        self.parts: list[tuple[list[int], MatchedFilters]] = []
        for place, each in enumerate(preambles):
            if ports := [port for port, (own, _) in enumerate(chosen) if own == place]:
                self.parts.append((ports, MatchedFilters(each, [chosen[p][1] for p in ports])))

    def __len__(self) -> int:
        return sum(len(ports) for ports, _ in self.parts)


class _Correlating(Examiner):
    def __init__(self, filters: _Bank) -> None:
        self.filters = filters

    def examine(self, block: Lookahead, fresh: Buffers, first: int) -> int:
        return first + len(fresh[0]) - (self.filters.burst_len - 1)

    def write(self, inputs: Buffers, outputs: Buffers) -> None:
        for ports, filters in self.filters.parts:
            for port, row in zip(ports, filters.correlate(inputs[0], len(outputs[0])), strict=True):
                outputs[port][:] = row
