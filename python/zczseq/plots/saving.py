# SPDX-License-Identifier: GPL-3.0-or-later
"""Saving a picture in the format that its name asks for."""

from pathlib import Path

from matplotlib.figure import Figure

from .. import _files

_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")


def check_picture(path: _files.PathLike, *, overwrite: bool) -> None:
    """Fail now, before any long work, if a picture could not be saved at `path`."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise ValueError(f"{path}: a picture's name must end in {', '.join(_SUFFIXES)}")
    _files.check_writable(path, overwrite=overwrite)


def save_picture(figure: Figure, path: _files.PathLike, *, overwrite: bool) -> None:
    """Save the picture whole or not at all."""
    check_picture(path, overwrite=overwrite)
    with _files.replacing(path, overwrite=overwrite) as scratch:
        figure.savefig(scratch)
