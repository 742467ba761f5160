"""What the two detector blocks share: device time in, messages out, and access while running."""

import collections
import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pmt

from .. import _checks
from ..detection import Detection, unmatched
from ..waveform import Preamble
from . import _pmt
from ._base import Buffers
from ._lookahead import Lookahead, LookaheadBlock

Callback = Callable[[Any], object]
Preambles = Preamble | Sequence[Preamble]
Report = tuple[Any, _pmt.Pmt]  # a detection and its dict, built once for the message and the tags

_DETECTIONS, _RX_TIME, _RX_RATE = (pmt.intern(key) for key in ("detections", "rx_time", "rx_rate"))


class Detecting(Lookahead):
    """Feeds a detector of class `kind`, with a new one for each run."""

    def __init__(
        self,
        name: str,
        kind: Callable[..., Any],
        preamble: Preambles,
        options: dict[str, Any],
        *,
        passthrough: bool,
        callback: Callback | None,
    ) -> None:
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be a function, such as print; got {callback!r}")
        self._preambles = _listed(preamble)
        self._kind = kind
        self.detector = self._make(**options)
        self._next_preambles: list[Preamble] | None = None
        inputs = int(options["antennas"])
        super().__init__(
            name, inputs, inputs if passthrough else 0, self._samples_held(self.detector)
        )
        self.lock = threading.Lock()  # around every use of `detector`
        self.count = 0
        self.last: Detection | None = None
        self._options, self._callback = options, callback
        self._keys = [_RX_TIME, _RX_RATE]  # of the tags that `_heed` needs
        self._has_run = False
        self._has_ended = False
        self._watch = unmatched.SignalWatch(self._preambles[0])
        self.message_port_register_out(_DETECTIONS)

    def change(self, option: str, value: Any) -> None:
        """Set one of the detector's options, for this run and for later ones."""
        with self.lock:
            setattr(self.detector, option, value)
            self._options[option] = value

    def change_search(self, preambles: list[Preamble] | None = None, **options: Any) -> None:
        """Check other preambles or indices now. The block's thread takes them up later."""
        with self.lock:
            current = self._next_preambles or self._preambles
            preambles, options = (
                current if preambles is None else preambles,
                self._options | options,
            )
            if (preambles, options) != (current, self._options):
                self.look_ahead(self._samples_held(self._kind(preambles, **options)))
                self._next_preambles, self._options = preambles, options

    def _make(self, **options: Any) -> Any:
        return self._kind(self._preambles, **options)

    def _samples_held(self, detector: Any) -> int:
        """Return how many samples must be able to wait in the input buffer."""
        return 0

    def _process(self, samples: Buffers) -> list[Detection]:
        return list(self.detector.process(np.stack(samples) if len(samples) > 1 else samples[0]))

    def _annotate(self, reports: list[Report]) -> None:
        """Write whatever else goes with the messages."""

    def _start(self) -> None:
        super()._start()
        with self.lock:
            if self._has_run or self._next_preambles:
                self._preambles, self._next_preambles = (
                    self._next_preambles or self._preambles,
                    None,
                )
                self.detector = self._make(**self._options)
            self._watch = unmatched.SignalWatch(self._preambles[0])
            self._has_ended = False
            self._has_run, self.count, self.last = True, 0, None

    def _feed(self, fresh: Buffers, first: int) -> None:
        """Process the samples from offset `first` on, and each tag just before its sample."""
        if self._next_preambles:
            if self._next_preambles != self._preambles:
                self._step(self.detector.flush)
            self._step(self._take_next_preambles)
        self._watch.look(fresh[0], first, self.detector._found)
        done = 0
        for offset, tags in sorted(self._tags(first, first + len(fresh[0])).items()):
            self._step(self._process, [samples[done : offset - first] for samples in fresh])
            self._step(self._heed, tags)
            done = offset - first
        self._step(self._process, [samples[done:] for samples in fresh])

    def _step(self, use_detector: Callable[..., list[Detection]], *arguments: Any) -> None:
        with self.lock:
            reports = [(found, _pmt.from_detection(found)) for found in use_detector(*arguments)]
            self._annotate(reports)
            self._log_diagnoses()
        self._report(reports)  # outside the lock, as a callback may change a setting

    def _take_next_preambles(self) -> list[Detection]:
        preambles, self._next_preambles = self._next_preambles or self._preambles, None
        if preambles != self._preambles:
            self.detector._change_indices(None)
            self.detector._change_preamble(preambles)
            self._preambles, self._watch = preambles, unmatched.SignalWatch(preambles[0])
        self.detector._change_indices(self._options["indices"])
        return []

    def diagnoses(self) -> dict[str, str]:
        """Return the detector's, or else that a strong burst has passed with nothing found."""
        found: dict[str, str] = self.detector.diagnoses
        seen_at = self._watch.seen_at(self.detector._found)
        if seen_at is None or found.keys() - {"shed"}:
            return found
        is_searched = self._has_ended or self._searched() >= seen_at
        return found | {"unmatched": unmatched.SENTENCE} if is_searched else found

    def _searched(self) -> float:
        """Return the position before which every burst has been reported."""
        raise NotImplementedError

    def _log_diagnoses(self) -> None:
        for kind, sentence in self.diagnoses().items():
            self._warn_once(sentence, kind)

    def _tags(self, first: int, stop: int) -> dict[int, dict[str, _pmt.Pmt]]:
        by_offset: dict[int, dict[str, _pmt.Pmt]] = collections.defaultdict(dict)
        for key in self._keys:
            for tag in self.get_tags_in_range(0, first, stop, key):
                by_offset[tag.offset][str(key)] = tag.value
        return by_offset

    def _heed(self, tags: Mapping[str, _pmt.Pmt]) -> list[Detection]:
        """Act on the tags of the next sample. Return the bursts that a break brings out."""
        found: list[Detection] = []
        rate = None
        with self._ignoring_if_bad("rx_rate"):
            rate = _pmt.to_rate(tags["rx_rate"]) if "rx_rate" in tags else None
        with self._ignoring_if_bad("rx_time"):
            if "rx_time" in tags:
                found = self.detector.set_time(*_pmt.to_time(tags["rx_time"]), rate)
        with self._ignoring_if_bad("rx_rate"):
            if rate not in (None, self.detector.samp_rate):  # a change takes milliseconds
                self.detector.samp_rate = rate
        self._options["samp_rate"] = self.detector.samp_rate
        return found

    @contextlib.contextmanager
    def _ignoring_if_bad(self, key: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            # Without the value that follows the rule, or each new value would warn again.
            self._warn_once(f"ignoring an {key} tag: {str(error).partition(';')[0]}")

    def _finish(self) -> None:
        self._has_ended = True
        self._step(self.detector.flush)

    def _stop(self) -> None:
        super()._stop()
        if self.error is not None:
            return
        with self.lock:
            last = self.detector.flush()
            self._log_diagnoses()
        # The stream was cut rather than ended. Bursts that had wholly arrived still count.
        self._report([(found, _pmt.from_detection(found)) for found in last if not found.truncated])

    def _report(self, reports: list[Report]) -> None:
        for found, fields in reports:
            self.message_port_pub(_DETECTIONS, fields)
            self.count, self.last = self.count + 1, found
            if self._callback is not None:
                self._callback(found)


def _listed(preamble: Preambles) -> list[Preamble]:
    return list(preamble) if isinstance(preamble, Sequence) else [preamble]


class DetectorBlock(LookaheadBlock):
    """The outside of a `Detecting`. Any thread may call these; counts are those of this run."""

    _inner: Detecting

    @property
    def count(self) -> int:
        """The detections so far."""
        return self._inner.count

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
        with self._inner.lock:
            return self._inner.diagnoses()

    def status(self) -> str:
        """Return a line for people to read, as for a Function Probe and a label in GRC."""
        lost = f"{self.lost_samples} samples lost" if self.gaps else ""
        return "; ".join(filter(None, [f"{self.count} found", self._latest(), lost, self._shed()]))

    def set_preamble(self, preamble: Preambles) -> None:
        """Look for this preamble, or this list of them, from the next samples on."""
        self._inner.change_search(_listed(preamble))

    def set_indices(self, indices: Iterable[int] | int | None) -> None:
        """Report only these sequences from the next samples on; None is all."""
        self._inner.change_search(indices=None if indices is None else _checks.indices(indices))

    def set_false_alarm(self, false_alarm: float) -> None:
        """Change the false-alarm rate."""
        self._inner.change("false_alarm", false_alarm)

    def set_max_cfo(self, max_cfo: float) -> None:
        """Change the largest carrier offset that is searched, in Hz."""
        self._inner.change("max_cfo", max_cfo)

    def set_samp_rate(self, samp_rate: float) -> None:
        """Change the sample rate, until an `rx_rate` tag does."""
        self._inner.change("samp_rate", samp_rate)

    def _latest(self) -> str:
        if (last := self._inner.last) is None:
            return ""
        return f"last: index {last.index}, SNR {last.snr_db:.1f} dB, offset {round(last.cfo)} Hz"

    def _shed(self) -> str:
        return "candidates shed" if "shed" in self.diagnoses else ""

    def _read(self, name: str) -> Any:
        with self._inner.lock:
            return getattr(self._inner.detector, name)
