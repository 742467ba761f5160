"""The presets. They ship as design files, so that they load at once and never change."""

import functools
from pathlib import Path

from .._files import PathLike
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
    if isinstance(design, str) and design in preset_names():
        return preset(design)
    if design == "" or not Path(design).exists():
        raise ValueError(f"{str(design)!r} is neither a design file nor a preset: {_listing()}")
    return load(design)


def resolve_list(designs: str) -> list[Preamble]:
    """Return the preambles of presets or design files that are joined by commas."""
    is_one = "," not in designs or Path(designs).exists()
    return [resolve(each) for each in ([designs] if is_one else designs.split(","))]


@functools.cache
def _load_preset(name: str) -> Preamble:
    return load(_FOLDER / f"{name}.json")


def _listing() -> str:
    return ", ".join(preset_names())
