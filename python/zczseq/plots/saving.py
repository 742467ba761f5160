# SPDX-License-Identifier: GPL-3.0-or-later
"""Saving a picture in the format that its name asks for."""

import contextlib
import io
import itertools
import os
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread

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


def save_at_a_free_name(figure: Figure, wanted: Path, *, overwrite: bool) -> Path:
    """Save as NAME.png, or else NAME-2.png and so on. A file that is this very picture will do."""
    figure.savefig(picture := io.BytesIO(), format="png")
    numbered = (wanted.with_stem(f"{wanted.stem}-{n}") for n in itertools.count(2))
    for path in itertools.chain([wanted], numbered):
        if overwrite or not os.path.lexists(path):
            save_picture(figure, path, overwrite=overwrite)
            break
        # Rounding can change a pixel's last bit from run to run.
        with contextlib.suppress(OSError, SyntaxError, ValueError):  # no picture, or another size
            if np.allclose(imread(path), imread(io.BytesIO(picture.getvalue())), atol=0.02):
                break
    return path
