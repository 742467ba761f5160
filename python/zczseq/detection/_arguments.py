# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of the arguments that the stream and slot detectors share."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._lists import listed
from ..tone_set import ToneSet
from ..waveform import Preamble
from .template import Template, template_of

# With fewer bins there is nothing to estimate the noise from.
_FEWEST_SUBCARRIERS = 4
_LONGEST_BURST = 2**20
MOST_ANTENNAS = 64
# A search in carrier offset may span this many peak widths to each side.
_WIDEST_SEARCH = 512


def checked_preamble(preamble: Any) -> Preamble:
    """Refuse what is no preamble, or one that no detector could serve."""
    _checks.instance("preamble", preamble, Preamble, "preset('ds57')")
    if (used := preamble.bins.size) < _FEWEST_SUBCARRIERS:
        raise ValueError(
            f"preamble must use at least {_FEWEST_SUBCARRIERS} subcarriers to be told from noise, "
            f"and better 16 or more; it uses {used}"
        )
    if isinstance(preamble.sequence_set, ToneSet):
        powers = np.abs(preamble.sequence_set.modulation) ** 2
        filled, even = np.count_nonzero(powers, axis=1), used**2 / np.sum(powers**2, axis=1)
        if (is_narrow := (filled < _FEWEST_SUBCARRIERS) | (even < _FEWEST_SUBCARRIERS / 2)).any():
            index = int(is_narrow.argmax())
            raise ValueError(
                f"sequence {index} has its power on about {even[index]:.0f} of its tones, and "
                f"cannot be told from a carrier; spread it over {_FEWEST_SUBCARRIERS} or more"
            )
    if preamble.burst_len > _LONGEST_BURST:
        raise ValueError(
            f"preamble must have bursts of at most {_LONGEST_BURST:,} samples to be detected; "
            f"it has {preamble.burst_len:,}"
        )
    checked: Preamble = preamble
    return checked


def checked_templates(preamble: Preamble | Sequence[Preamble]) -> list[Template]:
    """Return the template of a preamble, or of each in a list."""
    templates: list[Template] = []
    for each in listed(preamble):
        template = template_of(checked_preamble(each))
        # A preamble that is listed twice is two hypotheses, so that its bursts come out ambiguous.
        templates.append(Template(template.preamble) if template in templates else template)
    return templates


def checked_search(templates: Sequence[Template], samp_rate: float, max_cfo: float) -> float:
    """Return `max_cfo` in radians per sample."""
    max_cfo = _checks.real("max_cfo", max_cfo, low=0)
    finest = min(template.cfo_resolution for template in templates)
    limit = samp_rate * min(0.5, _WIDEST_SEARCH * finest / (2 * math.pi))
    if max_cfo > limit:
        raise ValueError(
            f"max_cfo must be at most {limit:.6g} Hz for this preamble at a samp_rate of "
            f"{samp_rate:g}; got {max_cfo:g}. Is samp_rate set?"
        )
    return 2 * math.pi * max_cfo / samp_rate


def checked_false_alarm(false_alarm: float, largest: float, example: str) -> float:
    """Return a probability above 0 and at most `largest`."""
    if not (isinstance(false_alarm, numbers.Real) and 1e-100 <= false_alarm <= largest):
        raise ValueError(
            f"false_alarm must be a probability from 1e-100 to {largest:g}, such as {example}; "
            f"got {false_alarm!r}"
        )
    return float(false_alarm)


def checked_indices(indices: Iterable[int] | int | None, size: int) -> frozenset[int]:
    """Return the indices to report; None means all."""
    return frozenset(listed_indices(indices, size))


def listed_indices(indices: Iterable[int] | int | None, size: int) -> list[int]:
    """Return the indices in the order given; None means all."""
    if indices is None:
        return list(range(size))
    return _checks.indices(indices, size)


def checked_rows(samples: ArrayLike, antennas: int | None = None) -> NDArray[Any]:
    """Return `samples` as antennas × complex samples, without copying them."""
    array = np.asarray(samples)
    if array.size == 0:
        return np.empty((antennas or 1, 0), dtype=np.complex64)
    if array.dtype.kind != "c":
        raise ValueError(
            f"samples must be complex, not {array.dtype}; if x holds I and Q in turn, "
            "pass x.astype(np.float32).view(np.complex64)"
        )
    rows = array[np.newaxis] if array.ndim == 1 else array
    if rows.ndim != 2 or len(rows) > MOST_ANTENNAS:
        raise ValueError(
            f"samples must have one axis, or be antennas × samples with at most {MOST_ANTENNAS} "
            f"antennas; got shape {array.shape}"
        )
    if antennas not in (None, len(rows)):
        raise ValueError(
            f"samples must have a row for each of {antennas} antennas; got shape {array.shape}"
            if antennas != 1
            else f"samples must have one axis unless `antennas` is set; got shape {array.shape}"
        )
    return rows
