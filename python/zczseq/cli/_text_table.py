"""Tables in text files, as people type them and spreadsheets save them."""

import json
from pathlib import Path


def read_lines(path: str, largest: int, what: str) -> list[str]:
    """Return the lines of a file of at most `largest` bytes. `what` says what it should be."""
    with Path(path).open("rb") as file:
        data = file.read(largest + 1)
    if len(data) > largest:
        raise ValueError(f"{path} is too large for {what}")
    return data.decode(json.detect_encoding(data), errors="replace").splitlines()


def cells_of(line: str) -> list[str]:
    """Split at semicolons, else at tabs, else at commas, else at spaces."""
    line = line.replace('"', "").strip()
    separator = next((each for each in (";", "\t", ",") if each in line), None)
    cells = [cell.strip() for cell in line.rstrip(f"{separator or ''} ").split(separator)]
    return cells if any(cells) else []
