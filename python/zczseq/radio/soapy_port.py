# SPDX-License-Identifier: GPL-3.0-or-later
"""Any other radio, through SoapySDR."""

import weakref
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from ..blocks import transmit_monitor
from .arguments import format_args
from .errors import one_line
from .port import Board, Port, Tuning
from .virtual import device_args

try:
    import SoapySDR
except ImportError:
    raise OSError(
        "a driver= in --args needs SoapySDR's Python module; install python3-soapysdr "
        "(conda: soapysdr) and the radio's own, such as soapysdr-module-rtlsdr"
    ) from None

from . import soapy_blocks
from .soapy_blocks import NANOSECOND


def open_device(keys: dict[str, str]) -> Any:
    """Return the radio. With a driver named, SoapySDR asks no other one for its devices."""
    if not keys["driver"]:
        raise ValueError("driver= in --args must name a SoapySDR driver, such as driver=rtlsdr")
    SoapySDR.setLogLevel(SoapySDR.SOAPY_SDR_WARNING)
    try:
        return SoapySDR.Device(device_args(format_args(keys)))
    except RuntimeError as error:
        if "no match" in str(error) or "No devices found" in str(error):
            raise LookupError from None
        raise OSError(f"the radio does not open: {one_line(error)}") from None


class SoapyPort(Port):
    def __init__(self, device: Any, direction: str, asked: Tuning) -> None:
        super().__init__(direction, asked)
        self._device, self.has_clock = device, bool(device.hasHardwareTime())
        self._way = SoapySDR.SOAPY_SDR_TX if direction == "transmit" else SoapySDR.SOAPY_SDR_RX
        if not (count := device.getNumChannels(self._way)):
            raise ValueError(f"this radio cannot {direction}")
        if max(self.channels) >= count:
            raise ValueError(f"the radio has no {direction} channel {max(self.channels)}")

    @property
    def rate(self) -> float:
        return float(self._ask("getSampleRate"))

    @property
    def freq(self) -> float:
        return float(self._ask("getFrequency"))

    @property
    def master_clock(self) -> float:
        return float(self._device.getMasterClockRate())

    @property
    def model(self) -> str:
        return str(self._device.getHardwareKey())

    @property
    def serial(self) -> str:
        about = dict(self._device.getHardwareInfo())
        return str(about.get("serial") or about.get("mboard_serial") or "unknown")

    @property
    def driver(self) -> str:
        return f"SoapySDR {SoapySDR.getLibVersion()}, {self._device.getDriverKey()}"

    def boards(self) -> Sequence[Board]:
        return [_Board(self._device)]

    def now(self) -> Fraction:
        if self.has_clock:
            return int(self._device.getHardwareTime()) * NANOSECOND
        return Fraction(self.block.time)

    def gain(self) -> float:
        return float(self._ask("getGain"))

    def antenna(self) -> str:
        return str(self._ask("getAntenna")) or "its own"

    def make_streamer(self) -> None:
        stream = self._device.setupStream(self._way, SoapySDR.SOAPY_SDR_CF32, self.channels)
        kind = soapy_blocks.Sink if self.direction == "transmit" else soapy_blocks.Source
        self.block = kind(self._device, stream, len(self.channels), self.rate)
        weakref.finalize(self, _close, self._device, stream)

    def poll_reports(self, monitor: transmit_monitor) -> None:
        for code, time in self.block.reports():
            monitor._note([code], time)

    def _ask(self, method: str, *arguments: Any, place: int = 0) -> Any:
        return getattr(self._device, method)(self._way, self.channels[place], *arguments)

    def _gain_range(self, place: int) -> tuple[float, float]:
        gains = self._ask("getGainRange", place=place)
        return gains.minimum(), gains.maximum()

    def _antennas(self, place: int) -> Sequence[str]:
        return list(self._ask("listAntennas", place=place))

    def _bandwidth(self) -> float:
        return float(self._ask("getBandwidth"))

    def _is_lo_locked(self, place: int) -> bool:
        has_sensor = "lo_locked" in self._ask("listSensors", place=place)
        return not has_sensor or self._ask("readSensor", "lo_locked", place=place) == "true"

    def _set(self, place: int, setting: str, value: Any) -> None:
        if setting == "freq":
            freq, offset = value
            self._ask("setFrequency", freq, {"OFFSET": repr(offset)} if offset else {}, place=place)
            return
        # A gain control of the radio's own would step in the middle of bursts.
        if setting == "gain" and self._ask("hasGainMode", place=place):
            self._ask("setGainMode", False, place=place)
        self._ask(f"set{setting.title()}", value, place=place)

    def _set_rate(self, rate: float, master_clock: float | None = None) -> None:
        if master_clock is not None:
            self._device.setMasterClockRate(master_clock)
        for place in range(len(self.channels)):
            self._ask("setSampleRate", rate, place=place)


def _close(device: Any, stream: Any) -> None:
    device.deactivateStream(stream)
    device.closeStream(stream)


class _Board(Board):
    def __init__(self, device: Any) -> None:
        self._device = device

    def sources(self, kind: str) -> Sequence[str]:
        return list(getattr(self._device, f"list{kind.title()}Sources")())

    def source(self, kind: str) -> str:
        name = str(getattr(self._device, f"get{kind.title()}Source")())
        # Other drivers have other names for a radio's own time, such as sw_ticks or TRIGGER.
        return name if kind == "clock" or name in ("external", "gpsdo") else "internal"

    def set_source(self, kind: str, name: str) -> None:
        getattr(self._device, f"set{kind.title()}Source")(name)

    def sensor(self, name: str) -> int | None:
        if name not in self._device.listSensors():
            return None
        text = self._device.readSensor(name)
        return int(text == "true" if name.endswith("locked") else text)

    def last_pps(self) -> Fraction:
        return int(self._device.getHardwareTime("PPS")) * NANOSECOND

    def set_time(self, seconds: Fraction, *, at_next_pps: bool = False) -> None:
        if self._device.hasHardwareTime():
            self._device.setHardwareTime(round(seconds / NANOSECOND), "PPS" if at_next_pps else "")
