# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a slot on its senders' clock, and near their carrier offsets, which is faster."""

import cmath
import collections
import math
from collections.abc import Sequence

import numpy as np
import scipy.fft

from ..._retiming import retimed
from ..diagnoses import Sign
from ..residual import Residual
from ..slots.reader import NARROW, SlotReader
from ..slots.report import User
from ..template import Samples, Template

# Samples over a burst. What a smaller stretch leaves unexplained is some 60 dB below it.
_HARMLESS_STRETCH = 0.003
_RINGING = 64  # samples


class OffsetReader:
    """Reads slots whose users may be up to `max_cfo` off, in radians per sample."""

    def __init__(
        self, templates: Sequence[Template], false_alarm: float, max_cfo: float, antennas: int
    ) -> None:
        self._templates, self._false_alarm = templates, false_alarm
        self._max_cfo, self._antennas = max_cfo, antennas
        self._step = NARROW * min(template.cfo_resolution for template in templates)
        self._readers: dict[int, SlotReader] = {}

    def users(
        self,
        samples: Samples,
        start: float,
        offsets: Sequence[float],
        signs: collections.Counter[Sign],
        *,
        is_complete: bool,
        is_thorough: bool,
    ) -> tuple[list[User], bool]:
        """Return as `SlotReader.users` does.

        If the `offsets` are those of all who may send, the list `is_complete`. Otherwise all
        offsets are searched, unless the slot is clear near these and the search not `is_thorough`.
        """
        low, high = min(offsets, default=0.0), max(offsets, default=0.0)
        centre = (low + high) / 2
        if is_complete or not is_thorough:
            near = self._reader((high - low) / 2 + self._step / 2)
            with np.errstate(invalid="ignore", over="ignore"):
                centred = samples * np.exp(-1j * centre * np.arange(samples.shape[1]))
                centred = centred.astype(np.complex64)
            (users,), is_cut = near.clear_users(centred, 0, [start]), False
            if users is None and is_complete:
                users, is_cut = near.users(centred, start, signs)
            if users or (users is not None and not offsets):  # a sender may have been retuned
                return [_moved(user, start, centre) for user in users], is_cut
        return self._reader(max(self._max_cfo, -low, high)).users(samples, start, signs)

    def _reader(self, max_cfo: float) -> SlotReader:
        steps = math.ceil(max_cfo / self._step)
        if steps not in self._readers:
            self._readers[steps] = SlotReader(
                self._templates, self._false_alarm, steps * self._step, self._antennas
            )
        return self._readers[steps]


def _moved(user: User, start: float, cfo: float) -> User:
    """Return a user as it was before `cfo` was taken out of its slot's samples."""
    estimate, taps = user
    turn = cmath.exp(1j * cfo * estimate.start)
    response, taps = estimate.frequency_response * turn, taps * cmath.exp(1j * cfo * start)
    response.flags.writeable = taps.flags.writeable = False
    return estimate._replace(
        cfo=estimate.cfo + cfo,
        gain=estimate.gain * turn,
        echoes=tuple((delay, gain * turn) for delay, gain in estimate.echoes),
        frequency_response=response,
    ), taps


def unstretched(samples: Residual, first: int, length: int, stretch: float) -> Samples:
    """Return a slot as the senders' clock would have sampled it, with its middle where it is."""
    count = scipy.fft.next_fast_len(length + 2 * _RINGING)
    rows = samples.read(first - _RINGING, first - _RINGING + count)
    if abs(stretch - 1) * length < _HARMLESS_STRETCH or not np.isfinite(rows).all():
        return samples.read(first, first + length)
    start = (_RINGING + length / 2) * (1 - 1 / stretch)
    rows = np.array([retimed(row, start, 1 / stretch, count) for row in rows], np.complex64)
    return rows[:, _RINGING : _RINGING + length]
