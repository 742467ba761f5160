# SPDX-License-Identifier: GPL-3.0-or-later
"""How a message names an argument: as Python spells it, unless the caller has another spelling."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

Value = str | float | list[int] | None
Spelling = Callable[[str, Value], str]


def argument(name: str, value: Value = None) -> str:
    """Return the argument as the user would type it, with `value` if there is one.

    Where two functions mean different things by one name, write it as "function.name".
    """
    return _spelling.get()(name, value)


@contextlib.contextmanager
def spelled_by(spelling: Spelling) -> Iterator[None]:
    """Within the block, messages name arguments as `spelling` does."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)


def _as_keyword(name: str, value: Value) -> str:
    name = name.rpartition(".")[2]
    if value is None:
        return f"`{name}`"
    return f"{name}={value:.12g}" if isinstance(value, float) else f"{name}={value!r}"


_spelling: ContextVar[Spelling] = ContextVar("spelling", default=_as_keyword)
