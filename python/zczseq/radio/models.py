# SPDX-License-Identifier: GPL-3.0-or-later
"""What differs between USRP models and that UHD does not tell, by the motherboard's name."""

import math
import re

# An AD936x runs on any master clock up to this, which its channels share.
_AD936X, _AD936X_CLOCK = r"b2|e3", 61.44e6
_MASTER_CLOCKS = {
    r"n2|usrp2": (100e6,),
    r"x3": (200e6, 184.32e6),
    r"n3[01]": (125e6, 122.88e6, 153.6e6),
    r"n32": (245.76e6, 200e6, 250e6),
    r"x410": (245.76e6, 250e6),
}
_PLAIN_CLOCKS = 1e6, 500e6  # the range of the virtual USRP with no model
_LARGEST_DIVIDER = 512
# A B2xx by itself queues 16 frames each way, which last 6.5 ms at 5 MS/s.
_USB_FRAMES = {"num_recv_frames": "512", "num_send_frames": "128"}
_ON_A_NETWORK = {"addr", "addr0", "mgmt_addr", "resource"}


def with_deep_queues(keys: dict[str, str]) -> dict[str, str]:
    """Return the device arguments, with longer queues if they may mean a B2xx."""
    kind = keys.get("model") if keys.get("type") == "zczvirt" else keys.get("type", "b200")
    is_b2xx = keys.get("driver", "uhd") == "uhd" and _is(kind or "", r"b2")
    return _USB_FRAMES | keys if is_b2xx and not keys.keys() & _ON_A_NETWORK else keys


def highest_rate(model: str, channels: int) -> float:
    """Return the limit that channels put on the rate, which UHD tells only once they stream."""
    return _AD936X_CLOCK / channels if _is(model, _AD936X) else math.inf


def tick_step(model: str, master_clock: float) -> int:
    """Return the ticks by which the time steps. Up to UHD 4.3, a burst between steps is late."""
    if _is(model, r"x440"):
        return 8
    return (2 if master_clock <= 250e6 else 4) if _is(model, r"x4") else 1


def clock_to_set(model: str, rate: float, band: float, channels: int) -> float | None:
    """Return the master clock for a B2xx, which else picks one anew, and rescales its time.

    It is the radio's own choice, unless that is less than the analogue `band` that is needed.
    """
    if not _is(model, r"b2") or (factor := _ad936x_factor(rate, channels)) is None:
        return None
    most = _ad936x_most(rate, channels)
    factors = 1 if factor == 2 else factor, factor, most - most % 2  # odd factors cause CIC droop
    return rate * next((each for each in factors if each and band <= rate * each), most)


def rate_remedy(model: str, rate: float, channels: int) -> str:
    """Return the end of a sentence on how to get a rate that the radio did not set."""
    if _is(model, _AD936X):
        factor = _ad936x_factor(rate, channels)
        return _advice([rate * factor] if factor else [])
    if model == "zczvirt":
        low, high = _PLAIN_CLOCKS
        options = (rate * 2**power for power in range(9, -1, -1))
        return _advice([clock for clock in options if low <= clock <= high])
    clocks = next((own for name, own in _MASTER_CLOCKS.items() if _is(model, name)), ())
    exact = [
        c for c in clocks if 1 <= c / rate <= _LARGEST_DIVIDER and abs(math.remainder(c, rate)) < 1
    ]
    if clocks and not exact:
        listed = " or ".join(f"{clock / 1e6:g}" for clock in clocks)
        return f". Its rates are {listed} MHz over a whole number"
    return _advice(exact)


def _ad936x_most(rate: float, channels: int) -> int:
    """Return the largest multiple of the rate that the master clock can be."""
    return math.floor(min(_AD936X_CLOCK / channels / rate, _LARGEST_DIVIDER))


def _ad936x_factor(rate: float, channels: int) -> int | None:
    most = _ad936x_most(rate, channels)
    return 1 << math.floor(math.log2(most)) if most >= 1 else None


def _advice(clocks: list[float]) -> str:
    return (
        f". With master_clock_rate={clocks[0] / 1e6:.12g}e6 in --args it is exact" if clocks else ""
    )


def _is(model: str, pattern: str) -> bool:
    return re.match(rf"(ni-)?({pattern})", model.lower()) is not None
