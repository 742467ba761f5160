"""What the GRC block descriptions call: checks in the editor, and files beside the flowgraph.

GRC shows a failed assertion as its Python source, and tells a block nothing of the flowgraph's
file. So these functions find the editor's block among their callers. Where they cannot, they check
nothing, and a mistake shows when the flowgraph runs.
"""

import inspect
import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from . import design
from .interlace import Interlace
from .sets import SequenceSet
from .waveform import Preamble

__all__ = ["locate"]

# The editor's names for the arguments that are called otherwise in Python.
_PARAMETERS = {"long": "long_sequence", "short": "short_sequences", "sequence_set": "preamble"}
_LAYOUT = ("fft_len", "cp_len", "repeats", "first_bin")


def locate(path: str, *folders: str) -> str:
    """Return `path` in the first of `folders` that holds it, or else in the first that exists.

    A flowgraph's script calls this. A folder may be given as a file in it, such as `__file__`.
    """
    given = Path(path).expanduser()
    places = [
        place.parent if place.is_file() else place for place in map(Path, filter(None, folders))
    ]
    options = [place / given for place in places if place.is_dir()]
    return (
        str(next((each for each in options if each.exists()), (*options, given)[0]))
        if path
        else path
    )


def flowgraph_folder() -> str:
    """Return the folder of the flowgraph that GRC is working on; empty if it is not saved yet."""
    block = _editors_block()
    path = block and block.parent_flowgraph.grc_file_path
    return str(Path(path).absolute().parent) if path else ""


def preamble(parameters: Mapping[str, Any]) -> Preamble | None:
    """Return a ZCZ Preamble's value in the editor, or None if `check_preamble` has a complaint."""
    try:
        return _preamble(parameters)
    except (ValueError, TypeError, OSError):
        return None


def preamble_code(code: Mapping[str, str]) -> str:
    """Return the script's expression for a ZCZ Preamble, from its parameters' `code`."""
    if code["origin"] == "preset":
        return f"zczseq.preset({code['preset']})"
    if code["origin"] == "file":
        folders = f"__file__, {flowgraph_folder()!r}, {os.curdir!r}"
        return f"zczseq.load(zczseq.companion.locate({code['path']}, {folders}))"
    interlace = f"zczseq.Interlace({code['subband_size']}, {code['subbands']}, ({code['offsets']}))"
    sequences = (
        f"zczseq.SequenceSet({interlace}, {code['long_sequence']}, {code['short_sequences']})"
    )
    return f"zczseq.Preamble({sequences}, {', '.join(code[name] for name in _LAYOUT)})"


def check_preamble(parameters: Mapping[str, Any]) -> bool:
    """Show in words what is wrong with a ZCZ Preamble."""
    try:
        _preamble(parameters)
    except (ValueError, TypeError, OSError) as error:
        return require(False, str(error))
    return True


def check_block() -> bool:
    """Make the block as the script will, and show in words why that fails.

    So the editor knows every rule that the block does. No block opens a file or a device then.
    """
    block = _editors_block()
    if block is None or any(list(each.iter_error_messages()) for each in block.params.values()):
        return True
    if "preamble" in block.params and not _is_preamble(block.params["preamble"].get_evaluated()):
        return require(False, "preamble must be the ID of a ZCZ Preamble block that has no error")
    # A display's code goes on to place its widget.
    code = block.templates.render("make").partition("\nself.")[0]
    names = {**block.parent_flowgraph.namespace, "__file__": block.parent_flowgraph.grc_file_path}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            eval(code, names)
    except ValueError as error:
        return require(False, str(error))
    except (NameError, SyntaxError, TypeError):
        pass  # the code needs something that only the script has
    return True


def require(condition: bool, complaint: str) -> bool:
    """Show `complaint` unless `condition` holds, with the editor's labels for the arguments."""
    if condition or (block := _editors_block()) is None:
        return condition
    block.add_error_message(_with_labels(complaint, block))
    return True


def _preamble(given: Mapping[str, Any]) -> Preamble:
    if given["origin"] == "preset":
        return design.preset(given["preset"])
    if given["origin"] == "file":
        if not given["path"]:
            raise ValueError("path is empty; choose a file from `gr-zczseq design`")
        return design.load(locate(given["path"], flowgraph_folder(), os.curdir))
    interlace = Interlace(given["subband_size"], given["subbands"], given["offsets"])
    sequences = SequenceSet(interlace, given["long_sequence"], given["short_sequences"])
    return Preamble(sequences, *(given[k] for k in _LAYOUT))


def _is_preamble(value: Any) -> bool:
    listed = value if isinstance(value, list | tuple) else [value]
    return all(isinstance(each, Preamble) for each in listed)


def _with_labels(complaint: str, block: Any) -> str:
    """Replace the argument that a complaint begins with, and those that are no plain words."""

    def label(match: re.Match[str]) -> str:
        parameter = block.params.get(_PARAMETERS.get(match[0], match[0]))
        return match[0] if parameter is None else re.sub(r" \(.*\)$", "", parameter.name)

    return re.sub(r"^\w+|(?<=of )(indices|pad)\b|(?<= )[a-z]+_[a-z_]+(?=[ ,;])", label, complaint)


def _editors_block() -> Any:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        # A template knows its block as `instance`. The flowgraph sets up each `variable_block`.
        owner = frame.f_locals.get("variable_block") or frame.f_locals.get("self")
        for each in owner, getattr(owner, "__dict__", {}).get("instance"):
            if getattr(type(each), "is_block", False):
                return each
    return None
