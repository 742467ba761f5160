# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream with each burst's carrier offset removed."""

import cmath
import contextlib
import itertools
import math
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ..base import _pmt
from ..base._base import Block, Buffers
from ..detecting._tagged import NO_START_TAGS, START_TAG, TaggedBurst, lacks_start_tags

_FINE_STEPS = 128


class cfo_corrector(Block):
    """Removes the offset of each `zcz_start` tag, from that sample up to the next such tag.

    The phase at the burst's start stays as it is, so the detection's `gain` holds throughout.
    With `unit_gain`, the samples are also divided by that gain. `phase_est` and `amp_est` tags are
    corrected too, and the detection's tags get the keys `cfo_removed`, in Hz, and `gain_removed`.
    """

    def __init__(self, *, unit_gain: bool = False) -> None:
        super().__init__("cfo_corrector", [np.complex64], [np.complex64])
        self._unit_gain = unit_gain
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def _start(self) -> None:
        self._cfo = self._origin = 0.0  # in radians per sample, and as an offset
        self._gain = 1 + 0j

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        count, read = min(len(inputs[0]), len(outputs[0])), self.nitems_read(0)
        samples, out, done = inputs[0], outputs[0], 0
        every = sorted(self.get_tags_in_window(0, 0, count), key=lambda tag: tag.offset)
        if lacks_start_tags(every):
            self._warn_once(NO_START_TAGS)
        for offset, group in itertools.groupby(every, lambda tag: tag.offset):
            tags = list(group)
            if bursts := [tag for tag in tags if pmt.eq(tag.key, START_TAG)]:
                out[done : offset - read] = self._corrected_samples(
                    samples[done : offset - read], read + done
                )
                done = offset - read
                self._take_cfo(bursts)
            for tag in tags:
                self.add_item_tag(0, offset, tag.key, self._corrected_value(tag), tag.srcid)
        out[done:count] = self._corrected_samples(samples[done:count], read + done)
        self.consume(0, count)
        return count

    def _needed(self, noutput_items: int) -> int:
        return 1

    def _take_cfo(self, tags: list[Any]) -> None:
        """Take on the offset of the strongest burst that starts on this sample."""
        try:
            burst = max(map(TaggedBurst, tags), key=lambda each: each.get("snr_db", 0))
            self._cfo, self._origin = burst.cfo, burst.start
            if self._unit_gain:
                self._gain = burst.get("gain", 1) / burst.get("gain_removed", 1) or 1
        except ValueError as error:
            self._warn_once(f"ignoring a tag zcz_start: {error}", "zcz_start")

    def _corrected_samples(
        self, samples: NDArray[np.complex64], first: int
    ) -> NDArray[np.complex64]:
        # The product of a coarse and a fine phasor saves a sine for each sample.
        fine = np.exp(-1j * self._cfo * np.arange(_FINE_STEPS))
        coarse = self._factor(first + np.arange(0, len(samples), _FINE_STEPS))
        factors = np.outer(coarse.astype(np.complex64), fine.astype(np.complex64))
        return np.asarray(samples * factors.ravel()[: len(samples)])

    def _factor(self, offsets: Any) -> Any:
        return np.exp(-1j * self._cfo * (offsets - self._origin)) / self._gain

    def _corrected_value(self, tag: Any) -> _pmt.Pmt:
        key, value = str(tag.key), tag.value
        if key == "phase_est" and pmt.is_real(value):
            phasor = cmath.exp(1j * pmt.to_double(value)) * self._factor(tag.offset)
            return pmt.from_double(cmath.phase(phasor))
        if key == "amp_est" and pmt.is_real(value):
            return pmt.from_double(pmt.to_double(value) * abs(self._gain))
        if key in ("zcz_start", "zcz_payload"):
            with contextlib.suppress(ValueError):  # `_take_cfo` has already warned of a bad tag
                burst = TaggedBurst(tag)
                cfo = burst.get("cfo_removed", 0) + self._cfo * burst.source.samp_rate / math.tau
                gain = burst.get("gain_removed", 1) * self._gain
                value = pmt.dict_add(value, _pmt.interned("cfo_removed"), pmt.from_double(cfo))
                value = pmt.dict_add(value, _pmt.interned("gain_removed"), pmt.from_complex(gain))
        return value
