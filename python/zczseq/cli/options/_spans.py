# SPDX-License-Identifier: GPL-3.0-or-later
"""Arguments that are typed in samples, or as a time such as 20ms."""

import argparse
from dataclasses import dataclass

from ._arguments import number

# No burst fits in a period this short, so a bare number up to here can only mean seconds.
_BARE_SECONDS = 10


@dataclass(frozen=True)
class Span:
    """A stretch in samples or in seconds."""

    value: float
    in_seconds: bool

    def seconds(self, rate: float) -> float:
        return self.value if self.in_seconds else self.value / rate

    def samples(self, rate: float | None) -> float:
        if not self.in_seconds:
            return self.value
        if rate is None:
            raise ValueError(f"{self.value:g} s is a time, but the rate is not known; give --rate")
        return round(self.value * rate, 6)  # 0.1 has no exact double


def span(text: str) -> Span:
    """Read samples, or seconds if the text ends in s."""
    return Span(number(text), text.strip().endswith("s"))


def period(text: str) -> Span:
    """Read a span above zero, in which a small bare number is seconds."""
    typed = span(text)
    if typed.value <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0; got {text!r}")
    return Span(typed.value, typed.in_seconds or typed.value <= _BARE_SECONDS)
