# SPDX-License-Identifier: GPL-3.0-or-later
"""A row for each burst of each trial."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from .marking import Outcome
from .results import Result


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One user's burst in one trial. The fields before `trial` are those of its point's `Result`.

    Attributes:
        trial: its number within the point. The users of a trial share it.
        sent_index: the sequence that was sent. It counts through a list's sequences.
        delay: of its first path, in samples after the slot's start.
        reports: how many detections the whole trial gave.
        detected: whether it counts towards `detection_rate`.
        found_index: the index of its report. For a miss, that is a report of an index that nobody
            sent, or else one of its own that came too early or too late, or else None.
        timing_error: of that report, in samples from the first path.
        cfo_error: of that report, in Hz.
        ambiguous: that report's flag.
    """

    design: str
    false_alarm: float
    channel: str
    delay_spread: float
    doppler: float
    users: int
    cfo: float
    snr_db: float
    trial: int
    sent_index: int
    delay: float
    reports: int
    detected: bool
    found_index: int | None
    timing_error: float | None
    cfo_error: float | None
    ambiguous: bool | None

    def as_row(self) -> dict[str, Any]:
        """Return the fields by name."""
        return dict(vars(self))


def trials_of(result: Result, outcomes: Iterable[Outcome]) -> Iterator[Trial]:
    """Yield the trials of a point, from all of its outcomes in order."""
    names = {field.name for field in dataclasses.fields(Trial)}
    point = {name: value for name, value in vars(result).items() if name in names}
    for number, outcome in enumerate(outcomes):
        yield Trial(**point, trial=number // point["users"], **outcome._asdict())
