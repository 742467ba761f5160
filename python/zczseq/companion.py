"""What the GRC block descriptions call: checks in the editor, and files beside the flowgraph.

GRC shows a failed assertion as its Python source, and tells a block nothing of the flowgraph's
file. So these functions find the editor's block among their callers. Where they cannot, they check
nothing, and a mistake shows when the flowgraph runs.
"""

import inspect
import re
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from . import design
from ._lists import Preambles, listed
from .custom import custom_preamble, prach_preamble
from .interlace import Interlace
from .sets import SequenceSet
from .waveform import Preamble

__all__ = ["locate"]

# The editor's names for the arguments that are called otherwise in Python.
_PARAMETERS = {
    "long": "long_sequence",
    "short": "short_sequences",
    "sequence_set": "preamble",
    "name": "preset",
}
_LAYOUT = ("fft_len", "cp_len", "repeats", "first_bin")
_TIMING = _LAYOUT[:3]
# The origins that are one call, each with the parameters that it takes.
_CALLS: dict[str, tuple[Callable[..., Preamble], tuple[str, ...]]] = {
    "tones": (custom_preamble, ("bins", "values", *_TIMING, "zone", "rolloff")),
    "prach": (prach_preamble, ("roots", "ncs", *_TIMING, "length", "count")),
}
_STRING_OR_OWNER = r"""'[^']*'|"[^"]*"|(?<![\w.])([A-Za-z_]\w*)(?=\.)"""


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


def flowgraph_file() -> str:
    """Return the file that GRC is working on; empty if it is not saved yet."""
    block = _editors_block()
    path = block and block.parent_flowgraph.grc_file_path
    return str(Path(path).absolute()) if path else ""


def settings_code(code: Mapping[str, str], *names: str) -> str:
    """Return the argument of a block's `follow`, from its parameters' `code`."""
    # In a callback, GRC does not know a variable that a dot follows, but knows it in brackets.
    variables = _editors_block().parent_flowgraph.namespace

    def bracketed(match: re.Match[str]) -> str:
        is_variable = match[1] in variables and not inspect.ismodule(variables[match[1]])
        return f"({match[1]})" if is_variable else match[0]

    values = (re.sub(_STRING_OR_OWNER, bracketed, str(code[name])) for name in names)
    return "{" + ", ".join(f"{k!r}: ({v})" for k, v in zip(names, values, strict=True)) + "}"


def preamble(parameters: Mapping[str, Any]) -> Preambles | None:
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
        folders = f"__file__, {flowgraph_file()!r}"
        return f"zczseq.load(zczseq.companion.locate({code['path']}, {folders}))"
    if code["origin"] in _CALLS:
        function, names = _CALLS[code["origin"]]
        return f"zczseq.{function.__name__}({', '.join(f'{k}=({code[k]})' for k in names)})"
    interlace = f"zczseq.Interlace({code['subband_size']}, {code['subbands']}, ({code['offsets']}))"
    sequences = (
        f"zczseq.SequenceSet({interlace}, {code['long_sequence']}, {code['short_sequences']})"
    )
    layout = ", ".join(code[name] for name in _LAYOUT)
    return f"zczseq.Preamble({sequences}, {layout}, rolloff={code['rolloff']})"


def sequence_count(preamble: Preambles) -> int:
    """Return how many sequences a preamble, or a list of them, has."""
    return sum(each.size for each in listed(preamble))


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
    if block is None or any(not each.is_port for each, _ in block.iter_error_messages()):
        return True
    if "preamble" in block.params and not _is_preamble(block.params["preamble"].get_evaluated()):
        if block.parent_flowgraph.get_option("generate_options").startswith("hb"):
            return True  # it may be a Parameter, which has its value only in the flowgraph above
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
    except SyntaxError:
        return require(False, "a field is empty, or holds several values and needs brackets")
    except AttributeError:
        return require(False, "preamble must be the ID of one ZCZ Preamble block, and no list")
    except (NameError, TypeError):
        pass  # the code needs something that only the script has
    return True


def require(condition: bool, complaint: str) -> bool:
    """Show `complaint` unless `condition` holds, with the editor's labels for the arguments."""
    if condition or (block := _editors_block()) is None:
        return condition
    block.add_error_message(_with_labels(complaint, block))
    return True


def _preamble(given: Mapping[str, Any]) -> Preambles:
    if given["origin"] == "preset":
        return design.preset(given["preset"])
    if given["origin"] == "file":
        if not given["path"]:
            raise ValueError("path is empty; choose a file from `gr-zczseq design`")
        path = locate(given["path"], flowgraph_file() or "unsaved", "")
        if not Path(path).is_file():
            raise ValueError(f"path does not exist: {path}")
        return design.load(path)
    if given["origin"] in _CALLS:
        function, names = _CALLS[given["origin"]]
        return function(**{name: given[name] for name in names})
    interlace = Interlace(given["subband_size"], given["subbands"], given["offsets"])
    sequences = SequenceSet(interlace, given["long_sequence"], given["short_sequences"])
    return Preamble(sequences, **{name: given[name] for name in (*_LAYOUT, "rolloff")})


def _is_preamble(value: Any) -> bool:
    values = value if isinstance(value, list | tuple) else [value]
    return all(isinstance(each, Preamble) for each in values)


def _with_labels(complaint: str, block: Any) -> str:
    """Replace the argument that a complaint begins with, and those that are no plain words."""

    def label(match: re.Match[str]) -> str:
        parameter = block.params.get(_PARAMETERS.get(match[0], match[0]))
        return match[0] if parameter is None else re.sub(r" \(.*\)$", "", parameter.name)

    return re.sub(
        r"^\w+|(?<=of )(indices|pad|bins|roots)\b|(?<= )[a-z]+_[a-z_]+(?=[ ,;])", label, complaint
    )


def _editors_block() -> Any:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        # A template knows its block as `instance`. The flowgraph sets up each `variable_block`.
        owner = frame.f_locals.get("variable_block") or frame.f_locals.get("self")
        for each in owner, getattr(owner, "__dict__", {}).get("instance"):
            if getattr(type(each), "is_block", False):
                return each
    return None
