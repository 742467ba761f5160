# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing files so that none is replaced unasked, or by less than the whole of a new one."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from ._naming import argument

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike, *, overwrite: bool) -> Path:
    """Fail now, before any long work, if `path` could not be written."""
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder; name a file")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"the folder {target.parent} does not exist")
    if target.exists() and not target.is_file():
        raise OSError(f"{target} is a device or a pipe, which writing would replace; name a file")
    if target.exists() and not overwrite:
        raise FileExistsError(f"{target} exists; use {argument('overwrite', True)}")
    if not os.access(folder := target.resolve().parent, os.W_OK) and folder.exists():
        raise PermissionError(f"{target} cannot be written: its folder is read-only")
    return target


@contextlib.contextmanager
def replacing(path: PathLike, *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path to write; it becomes `path` only if the block ends without error."""
    target = check_writable(path, overwrite=overwrite).resolve()
    # The scratch file keeps the suffix, from which Matplotlib and NumPy take the format.
    scratch = target.with_name(f".{target.stem}.{secrets.token_hex(4)}{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def partial_names(*paths: Path) -> list[Path]:
    """Return NAME.partial.SUFFIX for each, with a number if an earlier run has left such files."""
    names, number = [path.with_suffix(f".partial{path.suffix}") for path in paths], 1
    while any(map(os.path.lexists, names)):
        number += 1
        names = [path.with_suffix(f".partial{number}{path.suffix}") for path in paths]
    return names


@contextlib.contextmanager
def growing(*paths: Path, overwrite: bool) -> Iterator[list[Path]]:
    """Yield where to write a long result, whose beginning is of use without its end.

    The files are not hidden, and stay after a kill or a full disk. If any of them exists already,
    they are named NAME.partial.SUFFIX until the end. Any other exception, as Ctrl-C, removes them.
    """
    targets = [check_writable(path, overwrite=overwrite) for path in paths]
    places = partial_names(*targets) if any(target.exists() for target in targets) else targets
    try:
        yield places
    except BaseException as error:
        for place in [] if isinstance(error, OSError) else places:
            place.unlink(missing_ok=True)
        raise
    for place, target in zip(places, targets, strict=True):
        if place != target:
            shutil.move(place, target.resolve())
