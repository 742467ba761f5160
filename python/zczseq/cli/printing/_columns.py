# SPDX-License-Identifier: GPL-3.0-or-later
"""A table that is printed row by row, and so has fixed widths."""

Cells = list[tuple[str, int, str]]  # each column's title, width and text


def title_line(cells: Cells) -> str:
    """Return the titles, aligned to the right."""
    return "  ".join(title.rjust(width) for title, width, _ in cells)


def text_line(cells: Cells) -> str:
    """Return the texts, each under its title."""
    return "  ".join(text.rjust(width) for _, width, text in cells)
