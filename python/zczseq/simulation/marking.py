# SPDX-License-Identifier: GPL-3.0-or-later
"""Comparing a detector's reports with what was sent."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..detection import Detection
from .frames import Sent
from .scenes import Scene
from .tally import Tally

_TOLERANCE_CHIPS = 2


class Outcome(NamedTuple):
    """What became of one burst. `Trial` describes the fields."""

    sent_index: int
    delay: float
    reports: int
    detected: bool = False
    found_index: int | None = None
    timing_error: float | None = None
    cfo_error: float | None = None
    ambiguous: bool | None = None


def mark(
    scene: Scene, sent: Sequence[Sent], found: Sequence[Detection], origin: int, lead: int
) -> list[Outcome]:
    """Return each burst's outcome, for the frame at `origin` whose slot starts `lead` later."""
    sequences = scene.receiver.sequences
    reports = [(sequences.index((one.preamble, one.index)), one) for one in found]
    reports.sort(key=lambda report: report[1].start)
    indices = {burst.index for burst in sent}
    not_sent = [report for report in reports if report[0] not in indices]
    outcomes = []
    for burst in sent:
        earliest, latest = _accepted_errors(scene, burst.index)
        own = [report for report in reports if report[0] == burst.index]
        timely = [r for r in own if earliest <= r[1].start - origin - burst.start <= latest]
        outcome = Outcome(burst.index, burst.start - lead, len(found), bool(timely))
        if nearest := timely or ([not_sent.pop(0)] if not_sent else own):
            index, one = nearest[0]
            outcome = outcome._replace(
                found_index=index,
                timing_error=float(one.start - origin - burst.start),
                cfo_error=float(one.cfo - burst.cfo),
                ambiguous=bool(one.ambiguous),
            )
        outcomes.append(outcome)
    return outcomes


def tally_of(outcomes: Sequence[Outcome]) -> Tally:
    """Return what one trial adds up to."""
    tally = Tally(1)
    for each in outcomes:
        if each.detected:
            assert each.timing_error is not None and each.cfo_error is not None
            tally = tally.plus(Tally.of_detection(each.timing_error, each.cfo_error))
    wrong = sum(each.found_index not in (None, each.sent_index) for each in outcomes)
    return tally._replace(wrong_index=wrong, spurious=outcomes[0].reports - tally.detected - wrong)


def _accepted_errors(scene: Scene, index: int) -> tuple[float, float]:
    """Return the range in which a start counts, in samples from the first path."""
    receiver, channel = scene.receiver, scene.channel
    assert channel is not None
    if scene.tolerance:
        strongest = channel.delays[int(np.argmax(channel.powers))] * receiver.samp_rate
        tolerance = scene.tolerance * receiver.samp_rate
        return strongest - tolerance, strongest + tolerance
    # The first path may have faded away, so a start at any path counts.
    tolerance = _TOLERANCE_CHIPS * receiver.preambles[receiver.sequences[index][0]].chip_len
    return -tolerance, max(channel.delays) * receiver.samp_rate + tolerance
