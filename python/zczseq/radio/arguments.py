# SPDX-License-Identifier: GPL-3.0-or-later
"""Device arguments, the text that UHD and SoapySDR take: key=value pairs joined by commas."""

from collections.abc import Mapping


def parse_args(args: str) -> dict[str, str]:
    """Return each key's value, which is empty for a key that stands alone."""
    pairs = (part.partition("=") for part in args.split(",") if part.strip())
    return {key.strip(): value.strip() for key, _, value in pairs}


def format_args(keys: Mapping[str, str]) -> str:
    """Undo `parse_args`."""
    return ",".join(f"{key}={value}" if value else key for key, value in keys.items())
