# SPDX-License-Identifier: GPL-3.0-or-later
"""Between a stream of values and the interlace's bins of an FFT vector."""

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ... import _checks
from ...interlace import Interlace
from ...sets import SequenceSet
from ...tone_set import ToneSet
from ...waveform import Preamble, checked_layout
from ..base import _pmt
from ..base._base import Block, Buffers
from ..base._following import Following

_Tones = Interlace | SequenceSet | ToneSet

# A tagged block must fit a whole packet into half its output buffer, which is this by default.
_TAGGED_PREFIXERS_ROOM = 4096


def _places(bins: NDArray[np.int64], fft_len: int) -> NDArray[np.int64]:
    """Return each bin's place in a shifted FFT vector."""
    return (fft_len // 2 + bins) % fft_len


class _Regrouping(Following, Block):
    """Turns L values into a vector or back, and keeps length tags true to the new count."""

    _makes_vectors: bool

    def __init__(
        self,
        interlace: _Tones,
        fft_len: int,
        first_bin: int | None = None,
        *,
        length_tag: str = "packet_len",
    ) -> None:
        if not isinstance(interlace, SequenceSet | ToneSet):
            _checks.instance("interlace", interlace, Interlace, "preamble.interlace")
        fft_len, first_bin = checked_layout(interlace.length, fft_len, first_bin)
        self._fft_len, self._places = fft_len, _places(first_bin + interlace.subcarriers, fft_len)
        self._length_key = _pmt.key("length_tag", length_tag)
        values, vector = (np.complex64, len(self._places)), ((np.complex64, (fft_len,)), 1)
        ends = (values, vector) if self._makes_vectors else (vector, values)
        (item_in, self._taken), (item_out, self._given) = ends
        name = "interlaced_mapper" if self._makes_vectors else "interlaced_demapper"
        super().__init__(name, [item_in], [item_out])
        self._counted = self._given  # what a length tag counts for each group
        self.set_relative_rate(self._given, self._taken)
        self.set_output_multiple(self._given)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def set_preamble(self, preamble: Preamble) -> None:
        """Use this preamble's bins from the next vector on. Neither port can change its size."""
        _checks.instance("preamble", preamble, Preamble, "preset('ds57')")
        if (preamble.fft_len, preamble.bins.size) != (self._fft_len, len(self._places)):
            raise ValueError(
                f"preamble must keep the fft_len of {self._fft_len} and the {len(self._places)} "
                f"subcarriers; got {preamble.fft_len} and {preamble.bins.size}"
            )
        self._places = _places(preamble.bins, preamble.fft_len)

    def _convert(self, taken: NDArray[np.complex64], given: NDArray[np.complex64]) -> None:
        raise NotImplementedError

    def _needed(self, noutput_items: int) -> int:
        return self._taken

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        groups = min(len(inputs[0]) // self._taken, len(outputs[0]) // self._given)
        taken, given = groups * self._taken, groups * self._given
        self._convert(inputs[0][:taken], outputs[0][:given])
        for tag in self.get_tags_in_window(0, 0, taken):
            value = self._new_length(tag.value) if pmt.eq(tag.key, self._length_key) else tag.value
            self.add_item_tag(0, tag.offset // self._taken * self._given, tag.key, value, tag.srcid)
        self.consume(0, taken)
        return given

    def _new_length(self, value: _pmt.Pmt) -> _pmt.Pmt:
        groups, rest = divmod(_pmt.to_length(value), self._taken)
        if rest:
            self._warn_once(f"a packet ends inside a symbol; pad to a multiple of {self._taken}")
        return pmt.from_long((groups + bool(rest)) * self._counted)


class interlaced_mapper(_Regrouping):
    """Puts each L items on the interlace's bins of one vector of `fft_len`, as in (11).

    DC is in the middle, as the stock inverse FFT takes it with `shift` on. Tags move to the
    vector, and a length tag counts vectors afterwards.

    Args:
        interlace: or a preamble's `sequence_set`, for its tones. A custom preamble has only that.
        cp_len: with it, a length tag counts the samples behind a cyclic prefixer. The prefixer
            then needs no length tag key, and without one it takes packets of any length.
    """

    _makes_vectors = True

    def __init__(
        self,
        interlace: _Tones,
        fft_len: int,
        first_bin: int | None = None,
        *,
        length_tag: str = "packet_len",
        cp_len: int | None = None,
    ) -> None:
        super().__init__(interlace, fft_len, first_bin, length_tag=length_tag)
        if cp_len is not None:
            self._counted = self._fft_len + _checks.integer("cp_len", cp_len, 0, self._fft_len)

    def _new_length(self, value: _pmt.Pmt) -> _pmt.Pmt:
        length = super()._new_length(value)
        if self._counted == 1 and pmt.to_long(length) * self._fft_len > _TAGGED_PREFIXERS_ROOM:
            self._warn_once(
                "a cyclic prefixer with a length tag key needs a larger buffer for packets this "
                "long; for any length, clear its key and give this block cp_len"
            )
        return length

    def _convert(self, taken: NDArray[np.complex64], given: NDArray[np.complex64]) -> None:
        given[:] = 0
        given[:, self._places] = taken.reshape(-1, len(self._places))


class interlaced_demapper(_Regrouping):
    """Undoes `interlaced_mapper`: takes the L values of the interlace out of each vector."""

    _makes_vectors = False

    def _convert(self, taken: NDArray[np.complex64], given: NDArray[np.complex64]) -> None:
        given[:] = taken[:, self._places].ravel()
