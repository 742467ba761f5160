"""Opening a USRP, setting it up, and reading back what it really set."""

import contextlib
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from gnuradio import uhd

from .. import _checks
from .._times import exact_time, split_time
from .virtual import device_args

# A radio takes the nearest value that it can, without a word. Past these, that is a mistake.
_RATE_TOLERANCE = 0.1  # of the rate asked
_FREQ_TOLERANCE = 0.01  # of the sample rate

_LOCK_TIMEOUT = 5.0  # seconds


@dataclass(frozen=True)
class Tuning:
    """What is asked of one direction. By default: the lowest gain, and the radio's own antenna."""

    freq: float
    rate: float
    gain: float | None = None
    antenna: str | None = None
    channel: int = 0
    lo_offset: float = 0.0

    def __post_init__(self) -> None:
        _checks.positive("the frequency", self.freq, "2.45e9")
        _checks.positive("the rate", self.rate, "5e6")
        _checks.integer("the channel", self.channel, 0, 255)


class Port:
    """One direction of a radio: a gr-uhd block, and the values that it really set."""

    def __init__(self, block: Any, direction: str, asked: Tuning) -> None:
        self.block, self.direction, self._asked = block, direction, asked

    @property
    def rate(self) -> float:
        return float(self.block.get_samp_rate())

    @property
    def freq(self) -> float:
        return float(self.block.get_center_freq(0))

    @property
    def hardware(self) -> str:
        info = self.block.get_usrp_info(0)
        return f"{info.get('mboard_id', 'USRP')} (serial {info.get('mboard_serial', 'unknown')})"

    def now(self) -> Fraction:
        """Return the device's time."""
        return exact_time("the device's time", self.block.get_time_now())

    def __str__(self) -> str:
        return (
            f"{self.direction} on {self.hardware}: {_mega(self.freq)} MHz, "
            f"{_mega(self.rate)} MS/s, gain {self.block.get_gain(0):g} dB, "
            f"antenna {self.block.get_antenna(0)}"
        )

    def tune(self) -> None:
        """Set all that was asked."""
        asked, block = self._asked, self.block
        block.set_gain(block.get_gain_range(0).start(), 0)
        with _explained(f"the radio cannot do {_mega(asked.rate)} MS/s"):
            block.set_samp_rate(asked.rate)
        block.set_center_freq(uhd.tune_request(asked.freq, asked.lo_offset), 0)
        if asked.antenna is not None:
            _check_choice(f"the {self.direction} antenna", asked.antenna, block.get_antennas(0))
            block.set_antenna(asked.antenna, 0)
        gains = block.get_gain_range(0)  # it can depend on the frequency
        gain = gains.start() if asked.gain is None else asked.gain
        name = f"the {self.direction} gain in dB"
        block.set_gain(_checks.real(name, gain, gains.start(), gains.stop()), 0)

    def verify(self) -> None:
        """Refuse a rate or a frequency far from the one asked, and warn of any other change."""
        asked, rate, freq = self._asked, self.rate, self.freq
        if abs(rate / asked.rate - 1) > _RATE_TOLERANCE:
            raise ValueError(
                f"the radio cannot do {_mega(asked.rate)} MS/s; the nearest is {_mega(rate)} MS/s"
            )
        if abs(freq - asked.freq) > _FREQ_TOLERANCE * rate:
            raise ValueError(
                f"the radio cannot tune to {_mega(asked.freq)} MHz with an LO offset of "
                f"{_mega(asked.lo_offset)} MHz; the nearest is {_mega(freq)} MHz"
            )
        for got, wanted, unit in (rate, asked.rate, "MS/s"), (freq, asked.freq, "MHz"):
            if abs(got - wanted) > 1:
                message = f"the radio set {_mega(got)} {unit}, not {_mega(wanted)}; using that"
                warnings.warn(message, stacklevel=1)
        if "lo_locked" in self.block.get_sensor_names(0):
            _await(lambda: self.block.get_sensor("lo_locked", 0).to_bool(), "the LO does not lock")


def open_radio(
    args: str,
    *,
    transmit: Tuning | None = None,
    receive: Tuning | None = None,
    clock_source: str | None = None,
    time_source: str | None = None,
) -> list[Port]:
    """Return a port for each direction asked, with the device's clock set to UNIX time."""
    asked = {"transmit": transmit, "receive": receive}
    ports = [_open(args, direction, tuning) for direction, tuning in asked.items() if tuning]
    board = ports[0].block
    with _explained("the radio refused its settings"):
        _select_references(board, clock_source, time_source)
        for port in ports:
            port.tune()
        # Only now: setting one direction's rate can change the master clock, and the time with it.
        for port in ports:
            port.verify()
        _set_time(board, at_pps=uses_pps(time_source))
    return ports


def uses_pps(time_source: str | None) -> bool:
    """Tell whether the time source is a pulse that other radios can share."""
    return time_source not in (None, "internal", "none")


def _open(args: str, direction: str, tuning: Tuning) -> Port:
    block = _open_channel(args, direction, 0)
    # A sink that fails on its channel leaves a thread running on freed memory, so count them first.
    boards = range(block.get_num_mboards())
    if tuning.channel >= sum(len(block.get_subdev_spec(board).split()) for board in boards):
        raise ValueError(f"the radio has no {direction} channel {tuning.channel}")
    if tuning.channel:
        block = _open_channel(args, direction, tuning.channel)
    return Port(block, direction, tuning)


def _open_channel(args: str, direction: str, channel: int) -> Any:
    stream = uhd.stream_args(cpu_format="fc32", channels=[channel])
    try:
        if direction == "transmit":
            return uhd.usrp_sink(device_args(args), stream, "packet_len")
        return uhd.usrp_source(device_args(args), stream)
    except RuntimeError as error:
        if "No devices found" in str(error):
            raise OSError(
                f"no USRP was found{f' for {args!r}' if args else ''}; check its cable and "
                "`uhd_find_devices`, or try the virtual one with --args type=zczvirt"
            ) from None
        if "out of range" in str(error):
            raise ValueError(f"the radio has no {direction} channel {channel}") from None
        raise OSError(f"the USRP does not open: {_one_line(error)}") from None


def _select_references(board: Any, clock_source: str | None, time_source: str | None) -> None:
    if clock_source is not None:
        _check_choice("the clock source", clock_source, board.get_clock_sources(0))
        board.set_clock_source(clock_source, 0)
        if clock_source != "internal" and "ref_locked" in board.get_mboard_sensor_names(0):
            _await(
                lambda: board.get_mboard_sensor("ref_locked", 0).to_bool(),
                f"the radio does not lock to the {clock_source} clock",
            )
    if time_source is not None:
        _check_choice("the time source", time_source, board.get_time_sources(0))
        board.set_time_source(time_source, 0)


def _set_time(board: Any, *, at_pps: bool) -> None:
    if not at_pps:
        board.set_time_now(uhd.time_spec(*split_time(Fraction(time.time()))))
        return

    def await_pulse() -> None:
        last = board.get_time_last_pps(0).get_real_secs()
        _await(lambda: board.get_time_last_pps(0).get_real_secs() != last, "no PPS arrives")

    # Just after a pulse, hosts whose clocks are roughly right agree on the next one's second.
    await_pulse()
    board.set_time_next_pps(uhd.time_spec(round(time.time()) + 1, 0.0))
    await_pulse()


def _await(condition: Callable[[], bool], complaint: str) -> None:
    deadline = time.monotonic() + _LOCK_TIMEOUT
    while not condition():
        if time.monotonic() > deadline:
            raise OSError(f"{complaint} within {_LOCK_TIMEOUT:g} s")
        time.sleep(0.02)


def _check_choice(name: str, value: str, options: Sequence[str]) -> None:
    if value not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}; got {value!r}")


@contextlib.contextmanager
def _explained(complaint: str) -> Iterator[None]:
    """Turn any of UHD's errors, which all arrive as RuntimeError, into one clear line."""
    try:
        yield
    except RuntimeError as error:
        raise ValueError(f"{complaint}: {_one_line(error)}") from None


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())


def _mega(value: float) -> str:
    return f"{round(value) / 1e6:.12g}"
