# SPDX-License-Identifier: GPL-3.0-or-later
"""A design file's JSON text: laid out for reading, and read with errors that name the damage."""

import json
from pathlib import Path
from typing import Any

_PEEK_BYTES = 4096


def format_json(value: Any, key: str = "", indent: str = "") -> str:
    """Write a table with one row a line, so that the file can be read and compared."""
    inner = indent + "  "
    if isinstance(value, dict):
        brackets = "{}"
        lines = [f"{json.dumps(k)}: {format_json(item, k, inner)}" for k, item in value.items()]
    elif isinstance(value, list) and value and isinstance(value[0], list | dict):
        brackets = "[]"
        lines = [
            json.dumps(row) if key == "short" else format_json(row, key, inner) for row in value
        ]
    else:
        return json.dumps(value)
    return f"{brackets[0]}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{brackets[1]}"


def read_json(path: Path) -> Any:
    """Return the file's JSON object, whatever its encoding."""
    with path.open("rb") as file:
        # Look before reading on: a recording named by mistake may hold gigabytes.
        head = file.read(_PEEK_BYTES)
        encoding = json.detect_encoding(head)
        opening = head.decode(encoding, errors="replace").lstrip()
        if not opening:
            raise ValueError("the file is empty; make one with `gr-zczseq design`")
        if not opening.startswith("{"):
            raise ValueError("not a design file, which is JSON text and starts with {")
        # Only a comment can hold other characters than ASCII, so their encoding does not matter.
        text = (head + file.read()).decode(encoding, errors="replace")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"the JSON is damaged at line {error.lineno}, column {error.colno}: {_cause(error)}"
        ) from None
    except RecursionError:
        raise ValueError("the JSON is damaged: its lists nest too deeply") from None


def _cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if before.endswith(",") and after.startswith(("}", "]")):
        return "the comma before it has nothing after it"
    return error.msg if "}" in error.doc else "it is cut short"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {key!r} stands twice; keep one")
        found[key] = value
    return found
