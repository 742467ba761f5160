# SPDX-License-Identifier: GPL-3.0-or-later
"""Running one batch: making the samples, passing them to the detector, and marking its answers."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import __version__
from ..detection import Detection, SlotDetection, SlotDetector, StreamDetector
from .frames import Frame, noise
from .marking import Outcome, mark, tally_of
from .scenes import Batch, Receiver
from .tally import Tally

_NOISE_CHUNK = 2**18


class Finished(NamedTuple):
    """A batch's tally, and if it keeps them, the outcome of each burst, trial by trial."""

    tally: Tally
    outcomes: tuple[Outcome, ...] = ()


def run_batch(batch: Batch) -> Finished:
    """Return what comes of a batch, which depends on nothing but the batch."""
    if batch.version != __version__:
        raise ValueError(f"a worker has gr-zczseq {__version__}; install {batch.version} on all")
    scene = batch.scene
    random = np.random.default_rng([batch.seed, int(scene.key, 16), batch.number])
    if not scene.users:
        return Finished(_false_alarms(scene.receiver, batch.size, random))
    frame = Frame(scene)
    detector = make_detector(scene.receiver, frame.length, frame.lead)
    trials = []
    for trial in range(batch.size):
        samples, sent = frame.draw(random)
        found = _process(detector, samples) + ([] if scene.receiver.slotted else detector.flush())
        trials.append(mark(scene, sent, found, trial * frame.length, frame.lead))
    tally = functools.reduce(Tally.plus, map(tally_of, trials))
    return Finished(tally, tuple(one for trial in trials for one in trial if batch.keeps_outcomes))


def make_detector(
    receiver: Receiver, period: int, offset: int = 0
) -> StreamDetector | SlotDetector:
    """Return the receiver's detector. `period` and `offset` place the slots, if it has any."""
    options: dict[str, Any] = {
        "antennas": receiver.antennas,
        "samp_rate": receiver.samp_rate,
        "max_cfo": receiver.max_cfo,
        "false_alarm": receiver.false_alarm,
    }
    if receiver.slotted:
        return SlotDetector(receiver.preamble, period, offset=offset, **options)
    return StreamDetector(receiver.preamble, **options)


def _false_alarms(receiver: Receiver, size: int, random: np.random.Generator) -> Tally:
    detector = make_detector(receiver, receiver.burst_len)
    total, alarms = size * receiver.burst_len if receiver.slotted else size, []
    for done in range(0, total, _NOISE_CHUNK):
        samples = noise(random, receiver.antennas, min(_NOISE_CHUNK, total - done))
        alarms += _process(detector, samples)
    alarms += detector.flush()
    slots = [alarm.slot for alarm in alarms if isinstance(alarm, SlotDetection)]
    return Tally(size, spurious=len(alarms), repeated=len(slots) - len(set(slots)))


def _process(
    detector: StreamDetector | SlotDetector, samples: NDArray[np.complex64]
) -> list[Detection]:
    return list(detector.process(samples[0] if len(samples) == 1 else samples))
