# SPDX-License-Identifier: GPL-3.0-or-later
"""The code of the callbacks that change a block's settings while it runs."""

import inspect
import re
from collections.abc import Mapping

from ._editor import editors_block

_STRING_OR_OWNER = r"""'[^']*'|"[^"]*"|(?<![\w.])([A-Za-z_]\w*)(?=\.)"""


def settings_code(code: Mapping[str, str], *names: str) -> str:
    """Return the argument of a block's `follow`, from its parameters' `code`."""
    # In a callback, GRC does not know a variable that a dot follows, but knows it in brackets.
    variables = editors_block().parent_flowgraph.namespace

    def bracketed(match: re.Match[str]) -> str:
        is_variable = match[1] in variables and not inspect.ismodule(variables[match[1]])
        return f"({match[1]})" if is_variable else match[0]

    values = (re.sub(_STRING_OR_OWNER, bracketed, str(code[name])) for name in names)
    return "{" + ", ".join(f"{k!r}: ({v})" for k, v in zip(names, values, strict=True)) + "}"
