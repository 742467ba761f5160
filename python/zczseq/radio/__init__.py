# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios through UHD or SoapySDR: the flowgraphs behind the commands, and the virtual USRP."""

from .virtual import device_args, virtual_usrp_path

__all__ = ["device_args", "virtual_usrp_path"]
