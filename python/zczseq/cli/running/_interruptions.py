# SPDX-License-Identifier: GPL-3.0-or-later
"""Ending a run in good order on Ctrl-C."""

import contextlib
import signal
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def interruptions() -> Iterator[threading.Event]:
    """Yield an event that the first Ctrl-C, SIGTERM or hang-up sets. A second acts as usual."""
    interrupted = threading.Event()
    signals = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under `nohup`
        signals.append(signal.SIGHUP)
    if threading.current_thread() is not threading.main_thread():
        signals.clear()
    usual = {number: signal.getsignal(number) for number in signals}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def interrupt(*_: object) -> None:
        interrupted.set()
        restore()

    for number in signals:
        signal.signal(number, interrupt)
    try:
        yield interrupted
    finally:
        restore()
