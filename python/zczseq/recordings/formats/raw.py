# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples with no header. Their type comes from the user, the extension or Gqrx's file name."""

import re
import warnings
from pathlib import Path

from ..._naming import argument
from ..datatypes import Datatype, datatype, find_datatype
from ..lengths import stored_length
from ..recording import Capture, Recording
from ..sources import Source
from .captures import parse_datetime

# The time is UTC. Gqrx itself writes only "fc"; a fork of it also writes the integers.
_GQRX = re.compile(
    r"gqrx_(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d)_(?P<frequency>\d+)_(?P<rate>\d+)_(?P<type>fc|\d+u?)",
    re.IGNORECASE,
)
_GQRX_TYPES = {"fc": "cf32"} | {
    f"{bits}{mark}": f"c{mark or 'i'}{bits}" for bits in (8, 16, 32) for mark in ("", "u")
}

# Files that would pass for raw samples, and give nonsense: how each starts, and what to say.
_OTHER_FORMATS = {
    rb"PK\x03\x04.{26}[^\0]*\.npy": "the file is a .npz; save the samples alone, with numpy.save",
    rb"PK\x03\x04.{26}(\[Content_Types\]|_rels/|docProps/|xl/|mimetype)": (
        "the file is a spreadsheet or a document; save it as CSV"
    ),
    rb'\s*\{\s*"collection"\s*:': "the file is a SigMF collection; name one of its recordings",
    rb"\x1f\x8b\x08|\xfd7zXZ\0|\x28\xb5\x2f\xfd|BZh\d1AY|PK\x03\x04": (
        "the file is compressed; unpack it, or pipe it in through zcat or the like"
    ),
    rb"\x09\x07\x02\x00.{0,160}rx_rate": (
        "the file has the inline headers of GNU Radio's File Meta Sink; "
        "copy it through a File Meta Source into a File Sink"
    ),
    rb".{257}ustar[\0 ]": "the file is a tar archive; unpack it, or save it as NAME.sigmf",
    rb"\x89HDF\r\n": "the file is HDF5; save the samples as .npy or .cf32, or in MATLAB as .mat",
    rb"riff\x2e\x91\xcf\x11|fLaC\0|OggS\0|caff\0\x01|FORM.{4}AIF[FC]": (
        "the file is audio, but not WAV; convert it to WAV with sox"
    ),
    rb"BLUE(EEEI|IEEE)": "the file is in the Midas BLUE format; convert it with sigmf_convert",
}


def refuse_other_formats(head: bytes) -> None:
    """Refuse a file that starts with `head` if it has a format that we know of and do not read."""
    for start, message in _OTHER_FORMATS.items():
        if re.match(start, head[:4096], re.DOTALL):
            raise ValueError(message)


def open_raw(
    name: str, source: Source, extension: str, given: Datatype | None, channels: int
) -> Recording:
    """Open the samples. `given` is the type that the user asked for, if any."""
    sample_type, rate, capture = given or find_datatype(extension), None, Capture()
    if gqrx := _GQRX.search(Path(name).name):
        rate, capture = float(gqrx["rate"]) or None, _gqrx_capture(gqrx)
        # Another extension than Gqrx's own says that the file was converted since.
        if extension == "raw" or sample_type is None:
            sample_type = _gqrx_type(name, gqrx["type"].lower(), given)
    if sample_type is None:
        raise unknown_type(
            f"the extension .{extension} is unknown" if extension else "it has no extension"
        )
    length = stored_length(name, source, 0, channels * sample_type.sample_bytes)
    return Recording(name, sample_type, length, channels, rate, (capture,), _source=source)


def unknown_type(cause: str) -> ValueError:
    """Return the error that asks for the sample type."""
    return ValueError(
        f"{cause}, so the sample type is not known; use {argument('format', 'cf32')} (GNU Radio), "
        "ci16 (USRP), ci8 (HackRF) or cu8 (RTL-SDR)"
    )


def _gqrx_capture(match: re.Match[str]) -> Capture:
    try:
        time, _ = parse_datetime("{}-{}-{}T{}:{}:{}".format(*match.groups()))
    except ValueError:
        time = None
    return Capture(time=time, frequency=float(match["frequency"]))


def _gqrx_type(name: str, mark: str, given: Datatype | None) -> Datatype:
    if mark not in _GQRX_TYPES:
        if given is None:
            raise unknown_type(f"Gqrx's name says {mark}, which may be packed bits")
        return given
    named = datatype(_GQRX_TYPES[mark])
    if given not in (None, named):
        message = f"{name}: Gqrx's name says that the samples are {named.name}"
        warnings.warn(f"{message}; check {argument('format')}", stacklevel=2)
    return given or named
