# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument types and options that several commands share."""

import argparse
import decimal
import math
import re

from ... import design
from ..._lists import Preambles
from ...detection.decision import SLOT_FALSE_ALARM, STREAM_FALSE_ALARM

_PREFIXES = {"": 0, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "K": 3, "M": 6, "G": 9}
_QUANTITY = re.compile(
    r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*([nuµμmkKMG]?)(?i:hz|s/s|sps|s|db)?\s*"
)

FALSE_ALARM_HELP = (
    f"per sample (default: {STREAM_FALSE_ALARM:g}), or per slot (default: {SLOT_FALSE_ALARM:g})"
)


def number(text: str) -> float:
    """Read a number typed as 10e6, 10M or 10 MHz."""
    match = _QUANTITY.fullmatch(text.replace("−", "-"))
    if match and match[2] == "m" and re.search(r"m(hz|s/s|sps)", text, re.IGNORECASE):
        raise argparse.ArgumentTypeError(f"in {text!r} the m means milli; write M for mega")
    # Scale in decimal, so that 1.92M is exactly 1920000.
    value = float(decimal.Decimal(match[1]).scaleb(_PREFIXES[match[2]])) if match else math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 10e6, 10M or 10 MHz")
    return value


def whole_number(text: str) -> int:
    """Read a whole number, which may be typed as `number` allows."""
    value = number(text)
    if not value.is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)


def add_design(parser: argparse.ArgumentParser, *, takes_list: bool = True) -> None:
    """Add DESIGN, which `read_design` turns into a preamble or a list."""
    several = "; or several, joined by commas" * takes_list
    parser.add_argument(
        "design", metavar="DESIGN", help=f"a preset's name, or a design file{several}"
    )


def read_design(text: str) -> Preambles:
    """Return a list only if DESIGN names several, so that one design is recorded as itself."""
    preambles = design.resolve_list(text)
    return preambles if len(preambles) > 1 else preambles[0]


def add_json(parser: argparse.ArgumentParser) -> None:
    """Add --json."""
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")


def add_force(parser: argparse.ArgumentParser) -> None:
    """Add --force."""
    parser.add_argument("--force", action="store_true", help="overwrite existing files")
