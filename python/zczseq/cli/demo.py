"""`gr-zczseq demo`: a loopback flowgraph, with what was sent beside what was found."""

import argparse
import dataclasses
import hashlib
import itertools
import json
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, PngImagePlugin

from .. import _files, design
from ..plots import demo as plots
from ..plots.saving import check_picture, save_picture
from . import _arguments, _detections

if TYPE_CHECKING:
    from ..blocks.demo import Loopback

_PICTURE = Path("zczseq-demo.png")
_SEAL = "gr-zczseq demo"  # a PNG text key; its value is a hash of the pixels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "design", metavar="DESIGN", nargs="?", default="ds57", help="a preset (ds57) or design file"
    )
    parser.add_argument(
        "--snr", metavar="DB", type=_arguments.number, default=0.0, help="the bursts' SNR (0 dB)"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help=f"the picture ({_PICTURE})")
    _arguments.add_force(parser)
    _arguments.add_json(parser)


def run(args: argparse.Namespace) -> int:
    preamble = design.resolve(args.design)
    if args.output is not None:
        check_picture(args.output, overwrite=args.force)
    try:
        from ..blocks.demo import run_loopback
    except ImportError as error:
        raise ValueError(f"the demo needs GNU Radio, which this Python lacks: {error}") from None
    result = run_loopback(preamble, args.snr)
    right = sum(None not in pair for pair in result.pairs())
    false = len(result.found) - right
    if args.json:
        _print_json(result)
    else:
        print(
            f"{args.design} at {result.samp_rate / 1e6:g} MS/s through a simulated channel: "
            f"SNR {args.snr:g} dB, carrier offset {result.cfo:.0f} Hz\n"
        )
        _print_table(result)
        print(f"\nFound {right} of {len(result.sent)} bursts, and {false or 'nothing'} else.")

    sys.stdout.flush()
    sent = [(burst.index, burst.start) for burst in result.sent]
    figure = plots.loopback(
        result.samples, result.correlation, sent, result.found, preamble.burst_len, result.samp_rate
    )
    _save(figure, args.output, args.force)
    return 0 if right == len(result.sent) and not false else 1


def _print_json(result: "Loopback") -> None:
    for sent, found in result.pairs():
        row = {"sent": sent and dataclasses.asdict(sent)}
        print(json.dumps(row | {"found": found and _detections.as_json(found)}))


def _print_table(result: "Loopback") -> None:
    print("    sent     |                   found")
    print("index  start | index     start  offset (Hz)  SNR (dB)")
    for sent, found in result.pairs():
        left = f"{sent.index:5} {sent.start:6}" if sent else "     nothing"
        right = "nothing"
        if found:
            right = f"{found.index:5} {found.start:9.2f} {found.cfo:12.0f} {found.snr_db:9.1f}"
        print(left, "|", right)


def _save(figure: Figure, output: str | None, force: bool) -> None:
    if output is not None:
        save_picture(figure, output, overwrite=force)
    else:
        try:
            output = str(_save_sealed(figure, _PICTURE if force else _free_path()))
        except OSError as error:
            reason = error.strerror or error
            warnings.warn(f"no picture was saved in this folder: {reason}", stacklevel=1)
            return
    print(f"The picture is in {output}", file=sys.stderr)


def _free_path() -> Path:
    """Return the default path, or a numbered one if a file of the user's is in the way."""
    numbered = (_PICTURE.with_stem(f"{_PICTURE.stem}-{n}") for n in itertools.count(2))
    return next(
        path
        for path in itertools.chain([_PICTURE], numbered)
        if not (path.exists() or path.is_symlink()) or _is_untouched_demo(path)
    )


def _save_sealed(figure: Figure, path: Path) -> Path:
    """Save a PNG that a later run can know for its own, as long as nobody has drawn on it."""
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    notes = PngImagePlugin.PngInfo()
    notes.add_text(_SEAL, hashlib.sha256(pixels).hexdigest())
    with _files.replacing(path, overwrite=True) as scratch:
        Image.frombytes("RGBA", size, pixels).save(scratch, pnginfo=notes)
    return path


def _is_untouched_demo(path: Path) -> bool:
    try:
        with Image.open(path) as image:
            seal = image.info.get(_SEAL)
            return seal is not None and bool(seal == hashlib.sha256(image.tobytes()).hexdigest())
    except (OSError, SyntaxError):  # Pillow's word for a damaged PNG
        return False
