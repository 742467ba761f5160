# SPDX-License-Identifier: GPL-3.0-or-later
"""Loading the virtual USRP, a plug-in for UHD whose source is in `plugin/`."""

import ctypes
from pathlib import Path

from .arguments import parse_args

_LIBRARY = Path(__file__).with_name("libzczvirt.so")


def device_args(args: str) -> str:
    """Return UHD device arguments as they are, having loaded the virtual USRP if they name it."""
    if is_virtual(args):
        import gnuradio.uhd  # noqa: F401  # first, so that the plug-in binds to gr-uhd's own UHD

        path = virtual_usrp_path()
        try:
            ctypes.CDLL(str(path))
        except OSError as error:
            raise OSError(
                f"the virtual USRP does not load ({error}); if UHD has changed, build it again"
            ) from None
    return args


def virtual_usrp_path() -> Path:
    """Return the plug-in's file. Other UHD programs load it if `UHD_MODULE_PATH` names it."""
    if not _LIBRARY.is_file():
        raise FileNotFoundError(
            "gr-zczseq was built without the virtual USRP; install libuhd-dev and libboost-dev "
            "(conda: uhd and libboost-headers), then build it again"
        )
    return _LIBRARY


def is_virtual(args: str) -> bool:
    """Tell whether UHD device arguments name the virtual USRP."""
    return parse_args(args).get("type") == "zczvirt"
