# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a scene's settings fit its design."""

import warnings

from .. import _checks
from .._naming import argument
from .scenes import Scene

_LEAST_DELAY = 1e-3  # in samples; one that is smaller was meant in seconds
_NOTABLE_SHARE = 0.05  # of a channel's power


def check_scene(name: str, scene: Scene) -> None:
    """Refuse what cannot be simulated with the design of this name."""
    receiver, rate = scene.receiver, scene.receiver.samp_rate
    assert scene.channel is not None
    for index in scene.indices:
        _checks.integer(f"each of the indices of {name}", index, 0, len(receiver.sequences) - 1)
    _checks.integer(f"users of {name}", scene.users, 1, len(scene.indices or receiver.sequences))
    if max(receiver.max_cfo, abs(scene.cfo)) > rate / 2:
        raise ValueError(
            f"a carrier offset exceeds half the sample rate of {name}, {rate:g}; "
            f"give {argument('samp_rate')}, or a smaller offset"
        )
    if scene.doppler > (spacing := rate / max(each.fft_len for each in receiver.preambles)):
        raise ValueError(
            f"doppler exceeds the subcarrier spacing of {name}, {spacing:g}; "
            f"give {argument('samp_rate')}, or a smaller shift"
        )
    for what, seconds in (
        ("delay spread", max(scene.channel.delays)),
        ("delay", max(scene.delays, default=0)),
        ("tolerance", scene.tolerance or 0),
    ):
        if (samples := seconds * rate) > receiver.burst_len:
            raise ValueError(
                f"the {what} reaches {samples:g} samples, beyond the end of {name}; "
                f"give a smaller {what}, in seconds, such as 100e-9"
            )
        if rate == 1 and 0 < samples < _LEAST_DELAY:
            raise ValueError(
                f"a {what} in seconds needs a rate for {name}; give {argument('samp_rate')}"
            )


def warn_of_late_arrivals(name: str, scene: Scene) -> None:
    """Warn if users or their echoes come later than the design allows."""
    receiver, channel, rate = scene.receiver, scene.channel, scene.receiver.samp_rate
    assert channel is not None
    reach = receiver.zone if receiver.slotted else max(receiver.zone, receiver.guard_len)
    paths = zip(channel.delays, channel.powers, strict=True)
    if (late := sum(power for delay, power in paths if delay * rate > reach)) > _NOTABLE_SHARE:
        warnings.warn(
            f"{late:.0%} of the channel's power comes later than {name} allows, {reach:g} samples: "
            "the delay spread is an RMS value, and the last path is "
            f"{max(channel.delays) * rate:.3g} samples late",
            stacklevel=3,
        )
    zone = min(preamble.zone for preamble in receiver.preambles)
    if receiver.slotted and (latest := max(scene.delays, default=0) * rate) > zone:
        warnings.warn(
            f"users come up to {latest:.3g} samples late, beyond the zone of {name}, {zone:.3g}",
            stacklevel=3,
        )
