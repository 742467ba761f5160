# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP, through gr-uhd's own sink and source."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from gnuradio import uhd

from .._times import exact_time, split_time
from ..blocks import transmit_monitor
from .arguments import format_args
from .errors import one_line
from .port import Board, Port, Tuning
from .virtual import device_args


class UhdPort(Port):
    def __init__(self, keys: dict[str, str], direction: str, asked: Tuning) -> None:
        super().__init__(direction, asked)
        self._args = format_args(keys)
        self.block = self._open([0])
        # A sink that fails on its channel leaves a thread running on freed memory, so count first.
        boards = range(self.block.get_num_mboards())
        owners = [board for board in boards for _ in self.block.get_subdev_spec(board).split()]
        if (highest := max(self.channels)) >= len(owners):
            raise ValueError(f"the radio has no {direction} channel {highest}")
        self._owners = [owners[channel] for channel in self.channels]
        if self.channels != [0]:
            self.block = self._open(self.channels)

    @property
    def rate(self) -> float:
        return float(self.block.get_samp_rate())

    @property
    def freq(self) -> float:
        return float(self.block.get_center_freq(0))

    @property
    def master_clock(self) -> float:
        return float(self.block.get_clock_rate(self._owners[0]))

    @property
    def model(self) -> str:
        return str(self.block.get_usrp_info(0).get("mboard_id", "USRP"))

    @property
    def serial(self) -> str:
        return str(self.block.get_usrp_info(0).get("mboard_serial", "unknown"))

    @property
    def driver(self) -> str:
        return f"UHD {uhd.get_version_string()}"

    def boards(self) -> Sequence[Board]:
        return [_Board(self.block, number) for number in range(self.block.get_num_mboards())]

    def spans_boards(self) -> bool:
        return len(set(self._owners)) > 1

    def now(self) -> Fraction:
        return exact_time("the device's time", self.block.get_time_now(self._owners[0]))

    def gain(self) -> float:
        return float(self.block.get_gain(0))

    def antenna(self) -> str:
        return str(self.block.get_antenna(0))

    def make_streamer(self) -> None:
        # The block makes its streamer at its first start, and keeps it.
        self.block.start()
        self.block.stop()

    def connect_reports(self, top: Any, monitor: transmit_monitor) -> None:
        top.msg_connect(self.block, "async_msgs", monitor, "async_msgs")

    def _open(self, channels: list[int]) -> Any:
        stream = uhd.stream_args(cpu_format="fc32", channels=channels)
        try:
            if self.direction == "transmit":
                return uhd.usrp_sink(device_args(self._args), stream, "packet_len")
            return uhd.usrp_source(device_args(self._args), stream)
        except RuntimeError as error:
            if "No devices found" in str(error):
                raise LookupError from None
            raise OSError(f"the USRP does not open: {one_line(error)}") from None

    def _gain_range(self, place: int) -> tuple[float, float]:
        gains = self.block.get_gain_range(place)
        return gains.start(), gains.stop()

    def _antennas(self, place: int) -> Sequence[str]:
        return list(self.block.get_antennas(place))

    def _bandwidth(self) -> float:
        return float(self.block.get_bandwidth(0))

    def _is_lo_locked(self, place: int) -> bool:
        has_sensor = "lo_locked" in self.block.get_sensor_names(place)
        return not has_sensor or bool(self.block.get_sensor("lo_locked", place).to_bool())

    def _set(self, place: int, setting: str, value: Any) -> None:
        if setting == "freq":
            self.block.set_center_freq(uhd.tune_request(*value), place)
        else:
            getattr(self.block, f"set_{setting}")(value, place)

    def _set_rate(self, rate: float, master_clock: float | None = None) -> None:
        if master_clock is not None:
            self.block.set_clock_rate(master_clock, 0)
        self.block.set_samp_rate(rate)


class _Board(Board):
    def __init__(self, block: Any, number: int) -> None:
        self._block, self._number = block, number

    def sources(self, kind: str) -> Sequence[str]:
        return list(getattr(self._block, f"get_{kind}_sources")(self._number))

    def source(self, kind: str) -> str:
        return str(getattr(self._block, f"get_{kind}_source")(self._number))

    def set_source(self, kind: str, name: str) -> None:
        getattr(self._block, f"set_{kind}_source")(name, self._number)

    def sensor(self, name: str) -> int | None:
        if name not in self._block.get_mboard_sensor_names(self._number):
            return None
        value = self._block.get_mboard_sensor(name, self._number)
        return int(value.to_bool() if name.endswith("locked") else value.to_int())

    def last_pps(self) -> Fraction:
        return Fraction(self._block.get_time_last_pps(self._number).get_real_secs())

    def set_time(self, seconds: Fraction, *, at_next_pps: bool = False) -> None:
        when = uhd.time_spec(*split_time(seconds))
        if at_next_pps:
            self._block.set_time_next_pps(when)  # gr-uhd has it only for all boards
        else:
            self._block.set_time_now(when, self._number)
