# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver has noticed besides bursts, in words that a user can act on."""

import enum
from collections.abc import Mapping


class ReceiverWarning(UserWarning):
    """The input may hold bursts that were not reported, for the reason given."""


class Sign(enum.Enum):
    """Each value is what to say of a count."""

    SHED = (
        "the receiver left {count} unexamined to keep up, so bursts may be missing; "
        "lower false_alarm or max_cfo, or the level of what else is on the air",
        "candidate",
    )
    SWAPPED = ("{count} had I and Q swapped; swap them back, or conjugate the samples", "burst")
    OTHER_DESIGN = (
        "{count} lay on the preamble's subcarriers but did not match it; "
        "check that the sender has the same design",
        "signal",
    )
    INTERFERENCE = (
        "{count} lay under a tone, a narrow band or a pulse, which costs sensitivity; "
        "if it is the receiver's own DC, tune with an LO offset",
        "burst",
    )

    def sentence(self, count: int) -> str:
        """Return the diagnosis for so many cases."""
        text, noun = self.value
        return str(text).format(count=f"{count:,} {noun}{'s' * (count != 1)}")


def sentences(signs: Mapping[Sign, int]) -> dict[str, str]:
    """Return a sentence for each sign that has been seen, under its name in lower case."""
    return {sign.name.lower(): sign.sentence(signs[sign]) for sign in Sign if signs.get(sign)}
