# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq grc`: GNU Radio Companion, with this installation's blocks and Python."""

import argparse
import os
import shutil
import sys
from pathlib import Path
from typing import NoReturn

from .printing._messages import tell

_A_BLOCK = "zczseq_detector.block.yml"
_DISPLAYS = ("DISPLAY", "WAYLAND_DISPLAY", "GDK_BACKEND")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        help="a flowgraph, or an example's name, such as loopback, to open a copy of it",
    )


def run(args: argparse.Namespace) -> NoReturn:
    blocks, examples = _folders()
    flowgraph = None if args.file is None else _flowgraph(args.file, examples)
    search_path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    companion = shutil.which("gnuradio-companion", path=search_path)
    if companion is None:
        raise ValueError("gnuradio-companion is not installed; it comes with GNU Radio")
    if sys.platform == "linux" and not any(map(os.environ.get, _DISPLAYS)):
        raise ValueError("there is no display for GNU Radio Companion; over ssh, use ssh -X")
    if flowgraph is not None and flowgraph.resolve().parent == examples.resolve():
        flowgraph = _copy_of(flowgraph)
    files = [] if flowgraph is None else [str(flowgraph)]
    others = os.environ.get("GRC_BLOCKS_PATH")
    os.environ["GRC_BLOCKS_PATH"] = os.pathsep.join(filter(None, [str(blocks), others]))
    # By itself it would start the system's Python, which cannot import from a virtual environment.
    os.execv(sys.executable, [sys.executable, companion, *files])


def _folders() -> tuple[Path, Path]:
    """Return where the block descriptions and the examples are: in the checkout, or installed."""
    for folder in Path(__file__).resolve().parents:
        if (folder / "grc" / _A_BLOCK).is_file():
            return folder / "grc", folder / "examples"
        share = folder / "share" / "gnuradio"
        if (share / "grc" / "blocks" / _A_BLOCK).is_file():
            return share / "grc" / "blocks", share / "examples" / "zczseq"
    raise ValueError("the GRC blocks are missing from this installation; install it again")


def _flowgraph(name: str, examples: Path) -> Path:
    if Path(name).is_file():
        return Path(name).absolute()
    known = {path.stem: path for path in sorted(examples.glob("*.grc"))}
    if (example := known.get(name.removesuffix(".grc"))) is None:
        raise ValueError(f"{name!r} is neither a file nor an example: {', '.join(known)}")
    return example


def _copy_of(example: Path) -> Path:
    """Return the user's own copy, in the current folder. One from an earlier time is kept."""
    copy = Path.cwd() / example.name
    if copy.resolve() == example.resolve():
        copy = copy.with_stem(f"my_{copy.stem}")
    if copy.exists():
        tell(f"opening your own {copy.name}; remove it to get the example anew")
        return copy
    try:
        shutil.copyfile(example, copy)
    except OSError as error:
        raise ValueError(
            f"the example cannot be copied into {copy.parent} ({error.strerror}); "
            "run this in a folder where you can write"
        ) from None
    tell(f"opening {copy.name}, a copy of the example")
    return copy
