# SPDX-License-Identifier: GPL-3.0-or-later
"""The flag that stands for each of the library's arguments, for its messages at the shell."""

from ..._naming import Value

# Any other flag is the argument's name with hyphens.
_FLAGS = {
    "channels": "--channel",
    "indices": "--index",
    "open_recording.channels": "--num-channels",
    "overwrite": "--force",
    "preamble": "DESIGN",
    "samp_rate": "--rate",
}


def as_flag(name: str, value: Value) -> str:
    """Return what to type for this argument and value."""
    flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is None or value is True:
        return flag
    if value is False:
        return f"no {flag}"
    if isinstance(value, list):
        return f"{flag} {','.join(map(str, value))}"
    return f"{flag} {value:.12g}" if isinstance(value, float) else f"{flag} {value}"
