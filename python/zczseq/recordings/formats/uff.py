# SPDX-License-Identifier: GPL-3.0-or-later
"""The .uff files of Qt-DAB and welle.io: XML, padded with zeros, and then the samples."""

import contextlib
import re
import warnings
from collections.abc import Generator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ... import _checks
from ..._naming import argument
from ..._units import HERTZ_IN
from ..datatypes import Datatype, LowBits, Packed24, check_agrees
from ..lengths import stored_length
from ..recording import Capture, Recording
from ..sources import Source, blocks_of, decoded_source
from .captures import parse_datetime, time_at

# It lets no DOCTYPE through, so the XML can declare no entities.
_START = re.compile(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)*<SDR[\s>]")
_END = re.compile(rb"</SDR>[\t\r\n ]*(\0*)")
_HEADER_SIZES = (5000, 2048)  # nothing in the file states which it is
_COMPONENTS = {"int8": "i1", "uint8": "u1", "int16": "i2", "int32": "i4", "float32": "f4"}
_BLOCK_SAMPLES = 2**14


def is_uff(head: bytes, extension: str) -> bool:
    """Whether a file that starts with `head` is a .uff file, or is named so."""
    return extension == "uff" or bool(_START.match(head))


def open_uff(name: str, source: Source, given: Datatype | None) -> Recording:
    """Read the header. `given` is the type that the user asked for, if any."""
    root, padding = _header(source.head)
    datatype = _datatype(root.find("Sample/Channels"), given)
    rate = _hertz(root.find("Sample/Samplerate")) or None
    blocks = root.findall("Datablocks/Datablock")
    counts = [_count(block) for block in blocks]
    stated = sum(counts) * datatype.sample_bytes
    first_byte = _first_byte(padding, source.size, stated)
    length = stored_length(name, source, first_byte, datatype.sample_bytes)
    if stated and length not in (None, sum(counts)):
        message = f"the .uff header states {sum(counts):,} samples; all {length:,} are read"
        warnings.warn(f"{name}: {message}", stacklevel=2)
    if _is_q_first(root):
        source, first_byte = _swapped(source, first_byte, length, datatype), 0
    first = Capture(0, first_byte, _time(root), _hertz(root.find("Datablocks/*[1]/Frequency")))
    captures, start = [first], 0
    for count, block in zip(counts, blocks[1:], strict=False):
        start += count
        if length is None or start < length:
            place = first_byte + start * datatype.sample_bytes
            frequency = _hertz(block.find("Frequency"))
            captures.append(Capture(start, place, time_at(first, start, rate), frequency, start))
    return Recording(name, datatype, length, 1, rate, tuple(captures), _source=source)


def _header(head: bytes) -> tuple[Element, range]:
    """Return the XML, and the places at which the zeros after it allow the samples to begin."""
    if head.startswith(bytes(_HEADER_SIZES[0])):  # Qt-DAB writes the XML only when it stops
        return Element("SDR"), range(_HEADER_SIZES[0], _HEADER_SIZES[0] + 1)
    if not (_START.match(head) and (end := _END.search(head))):
        raise ValueError(
            "the XML header of the .uff file is damaged or missing; "
            "if there is none, name the file after its type, such as .cu8"
        )
    try:
        root = ElementTree.fromstring(head[: end.start(1)].lstrip())
    except (ElementTree.ParseError, LookupError) as error:
        raise ValueError(f"the XML header of the .uff file is damaged: {error}") from None
    return root, range(end.start(1), end.end(1) + 1)


def _first_byte(padding: range, size: int | None, stated: int) -> int:
    counted = [size - stated] if size and stated else []
    for place in *counted, *_HEADER_SIZES:
        if place in padding:
            return place
    raise ValueError(
        f"the .uff header ends between bytes {padding[0]:,} and {padding[-1]:,}, and no count says "
        "where; cut it off, and name the file after its type, such as .cu8"
    )


def _datatype(channels: Element | None, given: Datatype | None) -> Datatype:
    if channels is None or not (container := channels.get("Container", "").lower()):
        if given is None:
            raise ValueError(
                f"the .uff header does not state the sample type; give {argument('format')}"
            )
        return given
    order = "<" if channels.get("Ordering", "MSB").upper() == "LSB" else ">"
    if (order, container) == ("<", "int24"):
        datatype: Datatype = Packed24()
    elif container in _COMPONENTS:
        datatype = Datatype(np.dtype(order + _COMPONENTS[container]))
        bits, width = channels.get("Bits", ""), 8 * datatype.component.itemsize
        if datatype.component.kind == "i" and bits.isdecimal() and 1 < int(bits) < width:
            datatype = LowBits(datatype.component, int(bits))
    else:
        raise ValueError(f"the .uff file holds {container!r}, a type that is not supported")
    check_agrees(datatype, given)
    return datatype


def _is_q_first(root: Element) -> bool:
    order = "".join(each.get("Value", "") for each in root.findall("Sample/Channels/Channel"))
    if order not in ("", "IQ", "QI"):
        raise ValueError(f"the .uff file holds the channels {order!r}, not complex I/Q")
    return order == "QI"


def _swapped(source: Source, first_byte: int, length: int | None, datatype: Datatype) -> Source:
    size = datatype.sample_bytes

    def blocks() -> Generator[bytes, None, None]:
        with source.open() as stream:
            stream.seek(first_byte)
            for block in blocks_of(stream, _BLOCK_SAMPLES * size):
                whole = np.frombuffer(block, np.uint8, len(block) // size * size)
                yield whole.reshape(-1, 2, size // 2)[:, ::-1].tobytes()

    return decoded_source(blocks, None if length is None else length * size)


def _count(block: Element) -> int:
    """Return a block's samples. Counted as channels, I and Q are one each."""
    count = _checks.integer("a Datablock's Count", _number(block, "Count"), low=0)
    return count // 2 if block.get("Unit", "Channel").lower() == "channel" else count


def _hertz(element: Element | None) -> float | None:
    if element is None:
        return None
    if (unit := element.get("Unit", "Hz")).lower() not in HERTZ_IN:
        raise ValueError(f"the .uff header gives {element.tag} in the unknown unit {unit!r}")
    return _checks.real(element.tag, _number(element, "Value"), low=0) * HERTZ_IN[unit.lower()]


def _number(element: Element, key: str) -> float:
    try:
        return float(element.get(key, "0"))
    except ValueError:
        raise ValueError(f"the {key} of {element.tag} in the .uff header is no number") from None


def _time(root: Element) -> tuple[int, float] | None:
    element = root.find("Time[@Unit='UTC']")
    with contextlib.suppress(ValueError):  # some programs write it in words
        return None if element is None else parse_datetime(element.get("Value"))[0]
    return None
