# SPDX-License-Identifier: GPL-3.0-or-later
"""What a detector reports."""

from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Detection:
    """One burst.

    Attributes:
        index: which sequence.
        preamble: the position in the list of preambles; 0 for a single one.
        start: the first prefix sample of the first path within 20 dB of the strongest, in samples
            from the stream's start.
        cfo: the carrier offset in Hz.
        gain: that path's complex amplitude at `start`, relative to `waveform(index)`.
        snr_db: the burst's mean power over the noise power in the whole sampled band. The
            rise and the fall of a `rolloff` do not count.
        score: the share of the interlace's energy that the burst explains, 0 to 1.
        ambiguous: another index, start or offset, or something else, explains the samples about
            as well.
        truncated: the stream's edge, a gap or a non-finite sample cut the burst.
        paths: (delay in samples after `start`, complex gain) for each path that stands clear of
            the noise. Weaker paths before `start` have negative delays.
        time: the device time of `start` as (whole seconds, fraction), if the stream carries it.
        frequency_response: antennas × L, the channel's gain on each of `preamble.bins`, with
            `start` and `cfo` taken out. A lone path gives `gain` on every bin. Equality ignores it.

    `gain` and `paths` are those of the first antenna.
    """

    index: int
    preamble: int
    start: float
    cfo: float
    gain: complex
    snr_db: float
    score: float
    ambiguous: bool = False
    truncated: bool = False
    paths: tuple[tuple[float, complex], ...] = ()
    time: tuple[int, float] | None = None
    frequency_response: NDArray[np.complex128] | None = field(
        default=None, kw_only=True, compare=False, repr=False
    )

    def __post_init__(self) -> None:
        if self.frequency_response is not None:
            object.__setattr__(self, "frequency_response", _frozen(self.frequency_response))


@dataclass(frozen=True, kw_only=True, eq=False)
class SlotDetection(Detection):
    """One user in a slot.

    Attributes:
        slot: the slot's number.
        response: antennas × t, the channel's complex gain at each whole chip of delay.
    """

    slot: int
    response: NDArray[np.complex128] = field(repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "response", _frozen(self.response))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SlotDetection) and all(
            np.array_equal(getattr(self, item.name), getattr(other, item.name))
            for item in fields(self)
            if item.compare
        )

    __hash__ = Detection.__hash__


def _frozen(values: NDArray[np.complex128]) -> NDArray[np.complex128]:
    copy = np.array(values, dtype=np.complex128)
    copy.flags.writeable = False
    return copy
