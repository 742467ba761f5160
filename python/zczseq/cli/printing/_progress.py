# SPDX-License-Identifier: GPL-3.0-or-later
"""The progress bar."""

from typing import Any


def progress_bar(total: int | None, unit: str) -> Any:
    """Return a tqdm bar. It shows only on a terminal, and vanishes when it is closed."""
    from tqdm import tqdm

    return tqdm(total=total, unit=unit, unit_scale=True, leave=False, disable=None)
