# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the files that a flowgraph names by a relative path."""

from pathlib import Path


def locate(path: str, script: str, flowgraph: str, *, to_write: bool = False) -> str:
    """Return `path` as seen from the folder of a flowgraph, for the `script` that was made from it.

    The script may have been moved, with or without the flowgraph, so its own folder comes first.
    A file to read may also lie in the working directory.
    """
    given, folders = Path(path).expanduser(), [Path(script).absolute().parent]
    if flowgraph and Path(flowgraph).is_file() and not (folders[0] / Path(flowgraph).name).exists():
        folders.insert(0 if to_write else 1, Path(flowgraph).parent)
    places = [folder / given for folder in folders]
    there = [] if to_write else [place for place in (*places, given) if place.exists()]
    return str((*there, *places)[0])
