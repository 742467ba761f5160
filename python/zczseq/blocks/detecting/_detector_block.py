# SPDX-License-Identifier: GPL-3.0-or-later
"""What the two detector blocks offer while they run."""

from collections.abc import Iterable
from typing import Any

from ... import _checks
from ..._lists import Preambles, listed
from ..base._lookahead import Lookahead, LookaheadBlock
from ._detecting import Detecting


class DetectorBlock(LookaheadBlock):
    """The detector blocks' public methods. Any thread may call them; counts are of this run."""

    def __init__(self, name: str, detecting: Detecting, *message_outputs: str) -> None:
        self._detecting = detecting
        inputs, held = int(detecting.options["antennas"]), detecting.outlet.held(detecting.detector)
        inner = Lookahead(name, inputs, inputs * detecting.outlet.passes_samples, detecting, held)
        super().__init__(inner, "detections", *message_outputs)

    @property
    def count(self) -> int:
        """The detections so far."""
        return self._detecting.count

    @property
    def lost_samples(self) -> int:
        """The samples that `rx_time` tags show to be missing."""
        return int(self._read("lost_samples"))

    @property
    def gaps(self) -> int:
        """The places at which samples are missing."""
        return int(self._read("gaps"))

    @property
    def diagnoses(self) -> dict[str, str]:
        """What the detector has noticed that a user can act on, as a sentence for each kind."""
        with self._detecting.lock:
            return self._detecting.feed.diagnoses

    def status(self) -> str:
        """Return a line for people to read, as for a Function Probe and a label in GRC."""
        lost = f"{self.lost_samples} samples lost" if self.gaps else ""
        return "; ".join(filter(None, [f"{self.count} found", self._latest(), lost, self._shed()]))

    def set_preamble(self, preamble: Preambles) -> None:
        """Look for this preamble, or this list of them, from the next samples on."""
        self._detecting.change_search(self._inner, listed(preamble))

    def set_indices(self, indices: Iterable[int] | int | None) -> None:
        """Report only these sequences from the next samples on; None is all."""
        self._detecting.change_search(self._inner, indices=_checks.optional_indices(indices))

    def set_false_alarm(self, false_alarm: float) -> None:
        """Change the false-alarm rate."""
        self._detecting.change("false_alarm", false_alarm)

    def set_max_cfo(self, max_cfo: float) -> None:
        """Change the largest carrier offset that is searched, in Hz."""
        self._detecting.change("max_cfo", max_cfo)

    def set_samp_rate(self, samp_rate: float) -> None:
        """Change the sample rate, until an `rx_rate` tag does."""
        self._detecting.change("samp_rate", samp_rate)

    def _latest(self) -> str:
        if (last := self._detecting.last) is None:
            return ""
        return f"last: index {last.index}, SNR {last.snr_db:.1f} dB, offset {round(last.cfo)} Hz"

    def _shed(self) -> str:
        return "candidates shed" if "shed" in self.diagnoses else ""

    def _read(self, name: str) -> Any:
        with self._detecting.lock:
            return getattr(self._detecting.detector, name)
