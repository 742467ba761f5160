# SPDX-License-Identifier: GPL-3.0-or-later
"""Lines that are not results, and so go to standard error."""

import sys


def tell(text: str) -> None:
    """Print the text at once."""
    print(text, file=sys.stderr, flush=True)


def remark(text: str) -> None:
    """Print one line behind the program's name, so that it can be placed within a pipeline."""
    tell("gr-zczseq: " + " ".join(text.splitlines()))
