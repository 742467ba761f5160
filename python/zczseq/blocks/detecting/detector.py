# SPDX-License-Identifier: GPL-3.0-or-later
"""The free-running detector as a block."""

from collections.abc import Iterable, Sequence

from ...detection import StreamDetector
from ...detection.decision import STREAM_FALSE_ALARM
from ...waveform import Preamble
from ._detecting import Callback, Detecting, Outlet
from ._detector_block import DetectorBlock
from ._tagging import Tagging


class detector(DetectorBlock):
    """Finds bursts in a stream, and sends a dict for each on port `detections`.

    The stream leaves unchanged, with its tags, and with the same dict as a `zcz_start` tag on the
    sample nearest to each burst's start. `rx_time` and `rx_rate` tags give the detections their
    `time`. The options that are not listed here are those of `detect`.

    Args:
        antennas: one input and one output for each. `rx_time` and `rx_rate` are read from the
            first input, and the detector's tags are written on every output.
        passthrough: without it there is no stream output.
        stock_tags: also write `corr_start`, and on the first sample after the burst `zcz_payload`,
            `corr_est`, `phase_est`, `time_est` and `amp_est`, as stock receivers expect them.
        index_tag: also write `zcz_index`, the index alone, on the burst's first sample.
        start_tag: without it there is no `zcz_start`, which is too long for a time sink to draw.
        callback: is given each `Detection`, in the block's thread. Unlike a message, it also gets
            the last bursts of a flowgraph that is stopped.
    """

    def __init__(
        self,
        preamble: Preamble | Sequence[Preamble],
        *,
        passthrough: bool = True,
        samp_rate: float = 1.0,
        max_cfo: float = 0.0,
        false_alarm: float = STREAM_FALSE_ALARM,
        indices: Iterable[int] | int | None = None,
        threads: int = 1,
        stock_tags: bool = False,
        callback: Callback | None = None,
        antennas: int = 1,
        index_tag: bool = False,
        start_tag: bool = True,
    ) -> None:
        options = {
            "samp_rate": samp_rate,
            "max_cfo": max_cfo,
            "false_alarm": false_alarm,
            "indices": indices,
            "threads": threads,
            "antennas": antennas,
        }
        tagging = Tagging(start_tag=start_tag, index_tag=index_tag, stock_tags=stock_tags)
        outlet = tagging if passthrough else Outlet()
        super().__init__("detector", Detecting(StreamDetector, preamble, options, outlet, callback))

    @property
    def latency(self) -> int:
        """A burst is reported at most this many samples after its start has arrived."""
        return int(self._read("latency"))

    @property
    def threshold(self) -> float:
        """The score that a burst needs."""
        return float(self._read("threshold"))

    @property
    def shed(self) -> int:
        """The candidates that were left unexamined to keep up."""
        return int(self._read("shed"))

    def take_best_score(self) -> float:
        """Return the best score since the last call."""
        with self._detecting.lock:
            return float(self._detecting.detector.take_best_score())

    def last_cfo(self) -> float:
        """Return the latest detection's carrier offset in Hz, or 0, as for a Function Probe."""
        last = self._detecting.last
        return 0.0 if last is None else last.cfo

    def _shed(self) -> str:
        return f"{shed} shed to keep up" if (shed := self.shed) else ""
