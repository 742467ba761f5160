# SPDX-License-Identifier: GPL-3.0-or-later
"""A detection as a line of JSON or CSV."""

import dataclasses
import json
import math
from typing import Any

import numpy as np

from .result import Detection


def as_json(found: Detection) -> dict[str, Any]:
    """Return the fields by name. A complex number becomes [real, imaginary]."""
    # The frequency response would add hundreds of numbers to a line that scripts already read.
    names = [item.name for item in dataclasses.fields(found) if item.name != "frequency_response"]
    return {name: _plain(getattr(found, name)) for name in names}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, complex):
        value = value.real, value.imag
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


CSV_COLUMNS = (
    *("index", "preamble", "start", "cfo", "gain_real", "gain_imag", "snr_db", "score"),
    *("ambiguous", "truncated", "paths", "time"),
)


def csv_row(found: Detection) -> dict[str, Any]:
    """Return the cells by column. A slot's user also has `slot`."""
    row = as_json(found)
    row.pop("response", None)
    row["gain_real"], row["gain_imag"] = row.pop("gain")
    return row | {
        "ambiguous": int(found.ambiguous),
        "truncated": int(found.truncated),
        "paths": json.dumps(row["paths"]),
        "time": time_text(*found.time, decimals=12) if found.time else "",
    }


def time_text(whole: int, fraction: float, decimals: int) -> str:
    """Return a device time in seconds."""
    # In integers: a double holds today's date only to a quarter of a microsecond.
    ticks = whole * 10**decimals + round(fraction * 10**decimals)
    seconds, rest = divmod(abs(ticks), 10**decimals)
    return f"{'-' if ticks < 0 else ''}{seconds}.{rest:0{decimals}d}"
