# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a radio by its device arguments, and setting it up."""

import shutil
from collections.abc import Callable

from . import driver_log, models, references
from .arguments import parse_args
from .errors import explained
from .port import Port, Tuning

__all__ = ["Port", "Tuning", "open_radio"]


def open_radio(
    args: str,
    *,
    transmit: Tuning | None = None,
    receive: Tuning | None = None,
    clock_source: str | None = None,
    time_source: str | None = None,
    log: list[str] | None = None,
) -> list[Port]:
    """Return a port for each direction asked, with the device's clock set to UNIX time.

    A `driver=` in `args` chooses SoapySDR, and else it is UHD. The driver's warnings become
    Python's, and are added to `log`.
    """
    keys = parse_args(args)
    asked = {"transmit": transmit, "receive": receive}
    log = [] if log is None else log
    ports = _open(args, keys, {way: tuning for way, tuning in asked.items() if tuning}, log)
    boards = ports[0].boards()
    with explained("the radio refused its settings"):
        # Only some radios read the sources from the arguments themselves.
        clock_source, time_source = (
            clock_source or keys.get("clock_source"),
            time_source or keys.get("time_source"),
        )
        shares_time = references.select(boards, clock_source, time_source)
        if ports[0].spans_boards() and not shares_time:
            raise ValueError(
                "channels on several boards need one time; give them a shared clock and PPS, "
                "with --clock-source external --time-source external"
            )
        with driver_log.relayed(log):
            for port in ports:
                port.tune(may_pick_clock="master_clock_rate" not in keys)
        # Verify after all are tuned: one direction's rate can change the master clock and the time.
        for port in ports:
            port.verify()
            port.shares_time = shares_time
        # Several channels start on a timed command, which a wrong time would hold up.
        references.set_time_now(boards, ports[0].tick_step)
        with driver_log.relayed(log), explained("the radio cannot stream"):
            for port in ports:
                port.make_streamer()
        if shares_time:
            references.set_time_at_pps(boards)
        else:  # again, since a new streamer can rescale the time
            references.set_time_now(boards, ports[0].tick_step)
    return ports


def _open(
    args: str, keys: dict[str, str], tunings: dict[str, Tuning], log: list[str]
) -> list[Port]:
    try:
        with driver_log.relayed(log):
            make = _port_maker(models.with_deep_queues(keys))
            return [make(direction, tuning) for direction, tuning in tunings.items()]
    except LookupError:
        kind = "radio" if "driver" in keys else "USRP"
        cause = driver_log.remedy(log) or _likely_causes(keys)
        raise OSError(f"no {kind} was found{f' for {args!r}' if args else ''}; {cause}") from None
    except OSError as error:
        if cure := driver_log.remedy([*log, str(error)]):
            raise OSError(f"{error}; {cure}") from None
        raise


def _port_maker(keys: dict[str, str]) -> Callable[[str, Tuning], Port]:
    # Each driver is imported only if it is used, as the other one may be missing.
    if "driver" in keys:
        from .soapy_port import SoapyPort, open_device

        device = open_device(keys)
        return lambda direction, tuning: SoapyPort(device, direction, tuning)
    try:
        from .uhd_port import UhdPort
    except ImportError as error:
        raise OSError(f"a USRP needs GNU Radio 3.10 with gr-uhd: {error}") from None
    return lambda direction, tuning: UhdPort(keys, direction, tuning)


def _likely_causes(keys: dict[str, str]) -> str:
    causes = "another program may be holding it; else check its cable, its power and the arguments"
    if "driver" in keys:
        return f"{causes}, and that the package soapysdr-module-{keys['driver']} is installed"
    package = "" if shutil.which("uhd_find_devices") else ", from the package uhd-host"
    return (
        f"{causes} (`uhd_find_devices`{package}), or try the virtual one with --args type=zczvirt"
    )
