# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeping a command's files in order when it is cut short from outside."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import NoReturn


def despite_closed_output(has_files_to_write: bool) -> contextlib.AbstractContextManager[None]:
    """Guard printing, so that `| head` stops only a command that has nothing else to deliver."""
    return contextlib.suppress(BrokenPipeError) if has_files_to_write else contextlib.nullcontext()


@contextlib.contextmanager
def unwinding_when_killed() -> Iterator[None]:
    """Make SIGTERM and a hang-up raise, as Ctrl-C does, so that scratch files are removed."""

    def unwind(number: int, _: object) -> NoReturn:
        raise SystemExit(128 + number)  # the status that a shell gives to a death by signal

    with contextlib.ExitStack() as stack:
        for number in signal.SIGTERM, signal.SIGHUP:
            is_fatal = signal.getsignal(number) == signal.SIG_DFL
            if is_fatal and threading.current_thread() is threading.main_thread():
                stack.callback(signal.signal, number, signal.signal(number, unwind))
        yield
