# SPDX-License-Identifier: GPL-3.0-or-later
"""The file that `loopback --report` writes, for a user to attach to a report of a bug."""

import contextlib
import json
import platform
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import __version__, _files

if TYPE_CHECKING:
    from ...radio.port import Port


@contextlib.contextmanager
def reporting(path: str | None, *, overwrite: bool) -> Iterator[dict[str, Any]]:
    """Yield the report to fill in. It is written at the end, after an error too."""
    report: dict[str, Any] = {}
    if path is None:
        yield report
        return
    _files.check_writable(path, overwrite=overwrite)
    try:
        yield report
    except BaseException as error:
        report["error"] = str(error) or "interrupted"
        raise
    finally:
        with _files.replacing(path, overwrite=overwrite) as scratch:
            text = json.dumps({"versions": _versions(), **report}, indent=2, default=str)
            scratch.write_text(text + "\n", encoding="utf-8")


def describe(port: "Port") -> dict[str, Any]:
    """Return what one direction of the radio has set."""
    return {
        "hardware": port.hardware,
        "driver": port.driver,
        "has_clock": port.has_clock,
        "channels": port.channels,
        "master_clock_rate": port.master_clock or None,
        "samp_rate": port.rate,
        "freq": port.freq,
        "gain": port.gain(),
        "antenna": port.antenna(),
    }


def _versions() -> dict[str, str]:
    versions = {
        "gr-zczseq": __version__,
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "system": platform.platform(),
    }
    with contextlib.suppress(ImportError):
        from gnuradio import gr

        versions["GNU Radio"] = gr.version()
        from gnuradio import uhd

        versions["UHD"] = uhd.get_version_string()
    return versions
