"""Presets, design files and the designer."""

from .catalogue import preset, preset_names, resolve
from .files import from_dict, load, save, to_dict

__all__ = ["from_dict", "load", "preset", "preset_names", "resolve", "save", "to_dict"]
