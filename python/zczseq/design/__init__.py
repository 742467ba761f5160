# SPDX-License-Identifier: GPL-3.0-or-later
"""Presets, design files and the designer."""

from .catalogue import preset, preset_names, resolve, resolve_list
from .difference_sets import difference_set, welch_bound
from .files import from_dict, load, save, to_dict
from .parameters import from_parameters
from .requirements import from_requirements

__all__ = [
    "difference_set",
    "from_dict",
    "from_parameters",
    "from_requirements",
    "load",
    "preset",
    "preset_names",
    "resolve",
    "resolve_list",
    "save",
    "to_dict",
    "welch_bound",
]
