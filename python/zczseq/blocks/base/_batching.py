# SPDX-License-Identifier: GPL-3.0-or-later
"""Letting samples gather: a call into Python costs as much as searching tens of thousands."""

import time
from collections.abc import Callable

BATCH = 131_072  # samples to wait for
# The wait ends after this time, or as soon as a poll finds no new samples.
_MAX_WAIT_S = 0.005
_POLL_S = 0.001
# Upstream may be stalled until we release samples, or merely be short of a core. So after a wait
# that brought nothing, do not wait again for a time, which doubles up to this.
_MAX_BACKOFF_S = 0.03


class Batching:
    """Decides, call by call, whether a block should wait for more input before it works."""

    def __init__(self) -> None:
        self._just_waited = False
        self._backoff = self._backoff_until = 0.0

    def wait(self, gathered: Callable[[], int]) -> bool:
        """Wait a moment for `gathered()` to reach a batch. Return whether any time was spent."""
        began, count = time.monotonic(), gathered()
        if self._just_waited or began < self._backoff_until or count >= BATCH:
            self._just_waited = False
            return False
        self._just_waited = True
        while count < BATCH and time.monotonic() < began + _MAX_WAIT_S:
            time.sleep(_POLL_S)
            before, count = count, gathered()
            if count == before:
                self._backoff_until = time.monotonic() + self._backoff
                self._backoff = min(2 * self._backoff or _POLL_S, _MAX_BACKOFF_S)
                return True
        self._backoff = 0.0
        return True
