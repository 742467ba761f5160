"""USRPs through gr-uhd: the flowgraphs behind `tx`, `rx` and `loopback`, and the virtual USRP."""

from .virtual import device_args, virtual_usrp_path

__all__ = ["device_args", "virtual_usrp_path"]
