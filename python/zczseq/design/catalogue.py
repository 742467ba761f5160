# SPDX-License-Identifier: GPL-3.0-or-later
"""The presets. They ship as design files, so that they load at once and never change."""

import functools
import os
from pathlib import Path

from .._files import PathLike
from .._lists import listed, only
from ..waveform import Preamble
from .files import load

_FOLDER = Path(__file__).with_name("presets")


def preset_names() -> list[str]:
    """Return the names that `preset` takes."""
    return sorted(path.stem for path in _FOLDER.glob("*.json"))


def preset(name: str) -> Preamble:
    """Return a built-in preamble, such as "ds57"."""
    if name not in preset_names():
        raise ValueError(f"name must be one of the presets {_listing()}; got {name!r}")
    return _load_preset(name)


def resolve(design: PathLike) -> Preamble:
    """Return the preset of that name, or else the preamble in that design file."""
    return only(resolve_list(design), "this")


def resolve_list(designs: PathLike) -> list[Preamble]:
    """Return the preambles of presets or design files that are joined by commas.

    A file that holds a list gives all of it. A file whose name has a comma can only stand alone.
    """
    names = [designs]
    # Unlike `Path.exists`, this does not raise where a list is too long for a file's name.
    if isinstance(designs, str) and "," in designs and not os.path.exists(designs):  # noqa: PTH110
        names = [name.strip() for name in designs.split(",")]
    return [preamble for name in names for preamble in listed(_named(name))]


def _named(design: PathLike) -> Preamble | list[Preamble]:
    if isinstance(design, str) and design in preset_names():
        return preset(design)
    if design == "" or not Path(design).exists():
        raise ValueError(f"{str(design)!r} is neither a design file nor a preset: {_listing()}")
    return load(design)


@functools.cache
def _load_preset(name: str) -> Preamble:
    return only(load(_FOLDER / f"{name}.json"), "a preset")


def _listing() -> str:
    return ", ".join(preset_names())
