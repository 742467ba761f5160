# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmarks share: a table that prints as it fills."""

from collections.abc import Sequence


class Table:
    """A Markdown table, so that a run can go into the docs as it is."""

    def __init__(self, *headings: str) -> None:
        self._missed = False
        self._print(headings)
        self._print(["---"] * len(headings))

    def add(self, *cells: str, met: bool = True) -> None:
        """Print a row. One whose requirement is not `met` is marked, and fails the run."""
        self._missed |= not met
        self._print([*cells[:-1], cells[-1] + ("" if met else " **not met**")])

    @property
    def status(self) -> int:
        """The exit status: 1 if a requirement was missed."""
        return int(self._missed)

    @staticmethod
    def _print(cells: Sequence[str]) -> None:
        print("|", " | ".join(cells), "|", flush=True)
