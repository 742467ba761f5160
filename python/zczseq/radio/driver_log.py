# SPDX-License-Identifier: GPL-3.0-or-later
"""A driver's own warnings, which are often the only sign of why a radio does not open.

UHD and SoapySDR write them to standard error from C++, so they are caught at the file descriptor.
"""

import contextlib
import os
import re
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator

# Seconds for UHD's logging thread to catch up: after a step that worked, and after one that failed.
_SETTLE, _SETTLE_AFTER_ERROR = 0.03, 0.25
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_ENTRY = re.compile(r"^\[(TRACE|DEBUG|INFO|NOTICE|WARNING|ERROR|FATAL|CRITICAL)\] ", re.MULTILINE)
_TROUBLE = ("WARNING", "ERROR", "FATAL", "CRITICAL")
# The commands say these in their own words, with a remedy.
_SAID_ELSEWHERE = "does not support the requested"

_REMEDIES = {
    r"Could not find path for image|uhd_images_downloader": (
        "UHD lacks this radio's firmware or FPGA image; run `sudo uhd_images_downloader`, "
        "which is in the package uhd-host"
    ),
    r"insufficient permissions|LIBUSB_ERROR_ACCESS|usb_open error -3": (
        "this user may not open the USB device; install the driver's udev rule (for a USRP, "
        "`sudo apt-get install uhd-host`), run `sudo udevadm control --reload-rules`, and plug the "
        "radio in again"
    ),
}


@contextlib.contextmanager
def relayed(entries: list[str]) -> Iterator[None]:
    """Turn the driver's warnings into Python's, and add them to `entries`."""
    sys.stderr.flush()
    usual, wait = os.dup(2), _SETTLE_AFTER_ERROR
    with tempfile.TemporaryFile() as caught:
        os.dup2(caught.fileno(), 2)
        try:
            yield
            wait = _SETTLE
        finally:
            time.sleep(wait)
            sys.stderr.flush()
            os.dup2(usual, 2)
            os.close(usual)
            caught.seek(0)
            _relay(_COLOUR.sub("", caught.read().decode(errors="replace")), entries)


def remedy(texts: list[str]) -> str | None:
    """Return the cause and its cure, if the driver's words show a known one."""
    return next(
        (cure for sign, cure in _REMEDIES.items() if re.search(sign, " ".join(texts))), None
    )


def _relay(text: str, entries: list[str]) -> None:
    others, *parts = _ENTRY.split(text)
    for level, body in zip(parts[::2], parts[1::2], strict=True):
        first, _, rest = body.partition("\n")
        if level not in _TROUBLE:
            others += rest
        elif (
            entry := " ".join(f"{first} {rest}".split())
        ) not in entries and _SAID_ELSEWHERE not in entry:
            entries.append(entry)
            warnings.warn(f"the driver says: {entry}", stacklevel=1)
    os.write(2, others.encode())
