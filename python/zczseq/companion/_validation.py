# SPDX-License-Identifier: GPL-3.0-or-later
"""Showing a block's errors in GRC's editor, in words.

Where the editor's block cannot be found, nothing is checked, and a mistake shows when the flowgraph
runs.
"""

import re
import warnings
from typing import Any

from ..waveform import Preamble
from ._editor import editors_block

# The editor's names for the arguments that are called otherwise in Python.
_PARAMETERS = {
    "long": "long_sequence",
    "short": "short_sequences",
    "sequence_set": "preamble",
    "name": "preset",
}


def check_block() -> bool:
    """Make the block as the script will, and show in words why that fails.

    So the editor knows every rule that the block does. No block opens a file or a device then.
    """
    block = editors_block()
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
    if condition or (block := editors_block()) is None:
        return condition
    block.add_error_message(_with_labels(complaint, block))
    return True


def _is_preamble(value: Any) -> bool:
    values = value if isinstance(value, list | tuple) else [value]
    return all(isinstance(each, Preamble) for each in values)


def _with_labels(complaint: str, block: Any) -> str:
    """Replace the names of arguments in a complaint with the editor's labels for them."""

    def label(match: re.Match[str]) -> str:
        parameter = block.params.get(_PARAMETERS.get(match[0], match[0]))
        return match[0] if parameter is None else re.sub(r" \(.*\)$", "", parameter.name)

    return re.sub(
        r"^\w+|(?<=of )(indices|pad|bins|roots)\b|(?<= )[a-z]+_[a-z_]+(?=[ ,;])", label, complaint
    )
