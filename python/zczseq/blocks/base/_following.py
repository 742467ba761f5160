# SPDX-License-Identifier: GPL-3.0-or-later
"""Changing several of a block's settings at once, as GRC's variables do."""

from collections.abc import Mapping
from typing import Any

from gnuradio import gr


class Following:
    """Gives a block with `set_…` methods a callback that cannot end the program."""

    def follow(self: Any, settings: Mapping[str, Any]) -> None:
        """Call `set_NAME` for each setting, in an order that suits them. A refusal is logged.

        A new preamble may need its new index or period first, or the other way round.
        """
        left = list(settings)
        while True:
            refused = {}
            for name in left:
                try:
                    getattr(self, f"set_{name}")(settings[name])
                except ValueError as error:
                    refused[name] = error
            if len(refused) == len(left):
                break
            left = list(refused)
        for name, reason in refused.items():
            gr.logger(self.alias()).error(f"its {name} stays as it was: {reason}")
