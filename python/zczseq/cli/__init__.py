# SPDX-License-Identifier: GPL-3.0-or-later
"""The `gr-zczseq` command. It parses arguments and prints; the work is done in the layers below.

Each command is a module with `add_arguments(parser)` and `run(args) -> exit status`. Only the
one that is asked for is imported, so that no command needs what another one does.
"""

import argparse
import importlib
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from .._naming import spelled_by
from .options._flags import as_flag
from .printing._messages import remark

_COMMANDS: dict[str, str] = {
    "demo": "run a loopback flowgraph, and show what was sent beside what was found",
    "design": "make a preamble from a link's requirements, the paper's parameters, or any tones",
    "inspect": "report and plot what a preamble gives",
    "generate": "write bursts as an IQ file",
    "export": "write sequences or matched-filter taps for MATLAB or an FPGA",
    "detect": "search a recording",
    "tx": "send timed bursts from a radio",
    "rx": "listen on a radio: print detections as they come, and record",
    "loopback": "test a radio: send bursts to itself and measure what comes back",
    "hub": "send a beacon from a radio, and report the nodes that answer, with their range",
    "node": "follow a hub's beacon on a radio, and answer in each slot",
    "network": "run a hub and nodes on virtual USRPs, and show them in a live table",
    "sound": "turn a recording of periodic bursts into channels, delay spreads and Doppler",
    "simulate": "measure detection, false-alarm and accuracy curves",
    "grc": "open GNU Radio Companion with the blocks in place",
}

_USER_MISTAKE = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with warnings.catch_warnings(), spelled_by(as_flag):
            warnings.showwarning = lambda message, *_: remark(f"warning: {message}")
            args = _parser(words[0] if words else None).parse_args(words or ["--help"])
            status: int = args.run(args)
            sys.stdout.flush()
            return status
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (ValueError, OSError) as error:
        remark(f"error: {_describe(error)}")
        return _USER_MISTAKE
    except ImportError as error:
        remark(f"error: {_describe_missing(error)}")
        return _USER_MISTAKE
    except KeyboardInterrupt:
        return _INTERRUPTED


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviated flag would stop working as soon as a longer one is added.
        super().__init__(allow_abbrev=False, **options)
        # By itself argparse takes -200k and -1e3 for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see `{self.prog} --help`)")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(prog="gr-zczseq", description="Zero correlation zone preambles.")
    parser.add_argument("--version", action="version", version=f"gr-zczseq {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = importlib.import_module(f".{name}", __name__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def _describe_missing(error: ImportError) -> str:
    package = (error.name or "").partition(".")[0]
    if isinstance(error, ModuleNotFoundError) and package not in ("", "gnuradio", "pmt"):
        return f"this command needs the Python package {package}; install it for {sys.executable}"
    return str(error)
