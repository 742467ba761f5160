# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq network`: a hub and its nodes on virtual USRPs, each in a process of its own."""

import argparse
import contextlib
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator

import numpy as np

from .. import _checks, design
from . import hub
from .options._arguments import whole_number
from .options._radio_options import positive
from .printing._messages import tell

_NEAREST, _FARTHEST = 150, 1500  # metres
_PPM = 2
_RADIO = ("--freq", "2.45G", "--rate", "1M", "--period", "50ms")
_DESIGN = "ds57"
# Seconds by which the nodes outlive the run if this process is killed.
_SPARE = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--nodes", type=whole_number, default=3, metavar="N", help="from 1 to 7 (default: 3)")
    add("--duration", type=positive, default=20, metavar="SECONDS", help="(default: 20)")
    add("--profile", metavar="NAME", help="let each path fade, as in EPA (default: no fading)")


def run(args: argparse.Namespace) -> int:
    count = _checks.integer("--nodes", args.nodes, 1, design.preset(_DESIGN).size - 1)
    air = f"type=zczvirt,air=network-{secrets.token_hex(4)},loss=50"
    if args.profile is not None:
        from ..simulation import Channel

        air += f",profile={Channel.profile(args.profile).name}"
    places = np.linspace(_NEAREST, _FARTHEST, count).round().tolist()
    errors = np.linspace(_PPM, -_PPM, count).round(1).tolist()
    parser = argparse.ArgumentParser()
    hub.add_arguments(parser)
    own = [_DESIGN, *_RADIO, "--live", f"--duration={args.duration}", f"--args={air},node=hub"]
    with contextlib.ExitStack() as nodes:
        for index, (place, ppm) in enumerate(zip(places, errors, strict=True), start=1):
            radio = f"{air},node=node{index},position={place},ppm={ppm}"
            nodes.enter_context(_node(index, radio, args.duration + _SPARE))
        return hub.run(
            parser.parse_args(own),
            lambda k: f"set: {places[k - 1]:.0f} m, {errors[k - 1]:+g} ppm" if k <= count else "",
        )


@contextlib.contextmanager
def _node(index: int, radio: str, seconds: float) -> Iterator[None]:
    """Run a node for the length of a `with` block, and tell of its error if it fails."""
    words = [_DESIGN, *_RADIO, f"--index={index}", f"--args={radio}", f"--duration={seconds}"]
    command = [sys.executable, "-m", "gnuradio.zczseq", "node", *words]
    with tempfile.TemporaryFile("w+") as log, subprocess.Popen(command, stderr=log) as process:
        try:
            yield
        finally:
            if process.poll() in (1, 2):
                log.seek(0)
                tell(f"node {index} failed: {log.read().splitlines()[-1]}")
            process.kill()
