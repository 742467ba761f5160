# SPDX-License-Identifier: GPL-3.0-or-later
"""Taking two radios' carrier offset and timing out of one sender's channels.

A detection's own offset moves with the fading. The oscillators move slowly, so their share is what
remains after smoothing over seconds.
"""

import numpy as np
from numpy.typing import NDArray

from .heard import Floats, Heard, Integers
from .smoothing import Smoother

# Above this correlation between slots, the channel's phase gives the CFO better than detections.
_COHERENT = 0.5


def aligned(
    heard: Heard, origins: Floats, frequencies: Floats, duration: float, smoother: Smoother
) -> NDArray[np.complex64]:
    """Return the responses with delay 0 at `origins`, and the carrier's turning taken out.

    A burst lasts `duration`. Its phase is best known in its middle, so it is taken there.
    """
    late = heard.starts - origins
    turns = (heard.offsets * (duration / 2 - late))[:, np.newaxis] - np.outer(late, frequencies)
    responses: NDArray[np.complex64] = (
        heard.responses * np.exp(2j * np.pi * turns).astype(np.complex64)[:, np.newaxis]
    )
    for run in heard.each_run():
        own = heard.slots[run], origins[run], heard.offsets[run], heard.powers[run]
        phases = _carrier_phases(*own, responses[run], smoother)
        responses[run] *= np.exp(-1j * phases)[:, np.newaxis, np.newaxis]
    return responses


def _carrier_phases(
    slots: Integers,
    times: Floats,
    offsets: Floats,
    powers: Floats,
    responses: NDArray[np.complex64],
    smoother: Smoother,
) -> Floats:
    """Return how far the carrier has turned by each of these times."""
    if len(slots) < 2:
        return np.zeros(len(slots))
    steps = np.diff(times)
    turning = np.full(len(steps), np.average(offsets, weights=powers))
    # Pairs of slots with none missing between them.
    pairs = np.flatnonzero(np.diff(slots) == np.diff(slots).min())
    turns = np.mean(responses[pairs + 1] * responses[pairs].conj(), axis=(1, 2))
    turns = turns * np.exp(-2j * np.pi * (turning * steps)[pairs])
    mean = smoother.mean(slots[pairs], turns)
    coherence = np.abs(mean).sum() / np.abs(smoother.mean(slots[pairs], powers[pairs] + 0j)).sum()
    if coherence > _COHERENT:
        # Unwrap by the mean, but fit a line: the mean would lag an oscillator that is warming up.
        angles = np.unwrap(np.angle(mean)) + np.angle(turns * mean.conj())
        rest = smoother.line(slots[pairs], angles, np.abs(turns)) / (2 * np.pi * steps[pairs])
        turning += np.interp(slots[:-1], slots[pairs], rest)
    else:
        turning = smoother.line(slots, offsets, powers)[:-1]
    return np.concatenate([[0], 2 * np.pi * np.cumsum(turning * steps)])
