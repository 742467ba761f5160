# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF's captures: where each lies in the file, when it began, and whether a gap precedes it."""

import dataclasses
import datetime
import re
import warnings
from typing import Any

from ... import _checks
from ..._times import Time, normalised, seconds_between
from ..recording import Capture
from .metadata import TIME_KEY, Json

_DATETIME = re.compile(
    r"(\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d):(\d\d)(?:[.,](\d+))? ?(?:[Zz]|UTC|([+-]\d\d)(?::?(\d\d))?)?"
)
# A device clock that reads between 2001 and 2286 was set to the date; others count from power-on.
_UNIX_TIMES = range(10**9, 10**10)


def first_index(metadata: Json) -> int:
    """Return the number that the metadata gives to the data file's first sample."""
    offset = _count(metadata["global"], "core:offset", 0)
    # SigMF counts from core:offset, but some writers count from the file's start regardless.
    starts = [_count(capture, "core:sample_start") for capture in metadata["captures"]]
    return offset if min(starts, default=offset) >= offset else 0


def read_captures(metadata: Json, frame_bytes: int, samp_rate: float | None) -> list[Capture]:
    """Return the captures in order, the first at sample 0."""
    origin = first_index(metadata)
    entries = sorted(metadata["captures"], key=lambda entry: entry["core:sample_start"])
    if not entries or entries[0]["core:sample_start"] > origin:
        entries.insert(0, {"core:sample_start": origin})
    captures: list[Capture] = []
    ahead: int | None = None
    headers, last_resolution, last_frequency = 0, 0.0, None
    for entry in entries:
        start = _count(entry, "core:sample_start") - origin
        headers += _count(entry, "core:header_bytes", 0)
        time, resolution = _time(entry)
        frequency = entry.get("core:frequency")
        if frequency is not None:
            frequency = _checks.real("core:frequency", frequency)
        capture = Capture(start, headers + start * frame_bytes, time, frequency)
        # How far the original stream's count has run ahead of the file's.
        was_ahead, ahead = ahead, _count(entry, "core:global_index", start + (ahead or 0)) - start
        if was_ahead is not None:
            counted = ahead - was_ahead if "core:global_index" in entry else None
            slack = max(resolution, last_resolution)
            capture = _following(captures[-1], capture, counted, slack, samp_rate)
        # A capture with no frequency has none, but a retune across it is still a break.
        if frequency is not None:
            if last_frequency not in (None, frequency):
                capture = dataclasses.replace(capture, unbroken_from=start)
            last_frequency = frequency
        captures.append(capture)
        last_resolution = resolution if time else last_resolution
    return captures


def time_at(capture: Capture, position: float, samp_rate: float | None) -> Time | None:
    """Return the time of the sample at `position`, reckoned from the capture's."""
    if capture.time is None or samp_rate is None:
        return None
    seconds, fraction = capture.time
    whole, rest = divmod(position - capture.start, samp_rate)
    return normalised(seconds + int(whole), fraction + rest / samp_rate)


def time_fields(seconds: int, fraction: float) -> Json:
    """Return the keys that give a capture this time."""
    seconds = _checks.integer("the whole seconds of time", seconds)
    fraction = _checks.real("the fraction of time", fraction)
    fields: Json = {TIME_KEY: [seconds, fraction]}
    if seconds in _UNIX_TIMES:
        carry, nanoseconds = divmod(round(fraction * 1e9), 10**9)
        date = datetime.datetime.fromtimestamp(seconds + carry, datetime.timezone.utc)
        fields["core:datetime"] = f"{date:%Y-%m-%dT%H:%M:%S}.{nanoseconds:09d}Z"
    return fields


def _following(
    last: Capture, capture: Capture, counted: int | None, slack: float, samp_rate: float | None
) -> Capture:
    """Place `capture` after `last`. A count of the lost samples outranks a jump in time."""
    expected = time_at(last, capture.start, samp_rate)
    lost = counted or 0
    if counted is None and capture.time and expected and samp_rate:
        jump = seconds_between(expected, capture.time)
        lost = round(jump * samp_rate) if abs(jump) > slack else 0
    return dataclasses.replace(
        capture,
        time=capture.time or time_at(last, capture.start + lost, samp_rate),
        unbroken_from=capture.start if lost else last.unbroken_from,
        lost=last.lost + lost,
    )


def _time(entry: Json) -> tuple[Time | None, float]:
    """Return the capture's time, and the step in seconds in which it is written."""
    if TIME_KEY in entry:
        match entry[TIME_KEY]:
            case [seconds, fraction]:
                return (_checks.integer(TIME_KEY, seconds), _checks.real(TIME_KEY, fraction)), 0.0
        raise ValueError(f"{TIME_KEY} must be [whole seconds, fraction]; got {entry[TIME_KEY]!r}")
    if (text := entry.get("core:datetime")) is None:
        return None, 0.0
    try:
        return parse_datetime(text)
    except ValueError:
        warnings.warn(
            f"core:datetime {text!r} is not a time such as 2024-05-31T12:00:00.5Z, and is ignored",
            stacklevel=2,
        )
        return None, 0.0


def parse_datetime(text: Any) -> tuple[Time, float]:
    """Return an ISO 8601 time, by default in UTC, and the step in seconds of its last digit."""
    # The seconds are taken apart here, since `datetime` keeps neither nanoseconds nor leap seconds.
    if not (match := _DATETIME.fullmatch(str(text).strip())):
        raise ValueError(text)
    minute, second, digits, zone_hours, zone_minutes = match.groups("")
    date = datetime.datetime.fromisoformat(f"{minute}{zone_hours or '+00'}:{zone_minutes or '00'}")
    return (int(date.timestamp()) + int(second), float(f"0.{digits}")), 10.0 ** -len(digits)


def _count(fields: Json, key: str, default: int | None = None) -> int:
    return _checks.integer(key, fields.get(key, default), 0, 2**63)
