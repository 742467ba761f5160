"""The free-running detector, for a stream and for an array."""

import math
import warnings
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ...waveform import Preamble
from .. import _arguments
from ..clock import seconds_between
from ..result import Detection
from ..template import Template, template_of
from ..thresholds import STREAM_FALSE_ALARM
from ..timed import TimedDetector
from .judge import Judge
from .resolver import Finding, Resolver, latency_of

# Samples per step and thread: few enough to stay in the cache between the copy and the scan.
_STEP = 2**16
# A search in carrier offset may span this many peak widths to each side.
_WIDEST_SEARCH = 512


class AmbiguousDesignWarning(UserWarning):
    """The preambles hold bursts that look alike to a detector which does not know their timing."""


class StreamDetector(TimedDetector[Detection]):
    """Finds bursts in a stream that arrives in chunks. How it is cut does not change the result.

    Args:
        preamble: what to look for; a list searches for several at once.
        samp_rate: in Hz. It gives `max_cfo` and `Detection.cfo` their unit.
        max_cfo: the largest carrier offset to search, in Hz.
        false_alarm: the detections that noise may cause per sample, for the whole search.
        indices: report only these sequences. All are searched, so that none is taken for another.
        threads: spreads the scan of long chunks, with identical results.
        first_sample: the position of the first sample, to go on from an earlier stream.

    `samp_rate`, `max_cfo` and `false_alarm` can be set between calls.
    """

    def __init__(
        self,
        preamble: Preamble | Sequence[Preamble],
        *,
        samp_rate: float = 1.0,
        max_cfo: float = 0.0,
        false_alarm: float = STREAM_FALSE_ALARM,
        indices: Iterable[int] | None = None,
        threads: int = 1,
        first_sample: int = 0,
    ) -> None:
        super().__init__(samp_rate)
        self._templates = _templates_of(preamble)
        largest_set = max(template.preamble.size for template in self._templates)
        self._indices = _arguments.checked_indices(indices, largest_set)
        self._threads = _checks.integer("threads", threads, 1, 256)
        self._first = _checks.integer("first_sample", first_sample, low=0)  # of this stretch
        self._cut_short: list[Detection] = []
        self._best_score = 0.0
        judge = self._configure(self._samp_rate, max_cfo, false_alarm)
        self._resolver = Resolver(judge, self._threads)
        _warn_of_lookalikes(self._templates)

    def process(self, chunk: ArrayLike) -> list[Detection]:
        """Take the next samples, and return the detections that are now final, in order."""
        samples = _arguments.checked_samples(chunk)
        if samples.ndim != 1:
            raise ValueError(
                f"samples must have one axis, as samples[0] has; got shape {samples.shape}"
            )
        step = _STEP if self._threads == 1 else 4 * _STEP * self._threads
        findings = []
        with np.errstate(invalid="ignore", over="ignore"):  # such samples count as missing
            for first in range(0, samples.size, step):
                findings += self._resolver.process(samples[first : first + step])
        return self._report(findings)

    def flush(self) -> list[Detection]:
        """End the stream, or mark a break in it, and return the remaining detections.

        Positions go on counting after a break, and no burst is fitted across it.
        """
        position = self.position
        with np.errstate(invalid="ignore", over="ignore"):
            detections = self._report(self._resolver.finish())
        self._cut_short = [found for found in detections if found.truncated]
        self._first, self._resolver = position, Resolver(self._judge, self._threads)
        return detections

    def take_best_score(self) -> float:
        """Return the best score that the scan has met since the last call; compare `threshold`."""
        scans = self._judge.scans
        best = max(self._best_score, *(scan.best_score for scan in scans))
        self._best_score = 0.0
        for scan in scans:
            scan.best_score = 0.0
        return best

    @property
    def position(self) -> int:
        """The position of the next sample."""
        return self._first + self._resolver.received

    @property
    def settled(self) -> int:
        """Every burst whose first received sample lies before this has been returned."""
        return self._first + max(0, self._resolver.settled)

    @property
    def latency(self) -> int:
        """The most samples by which `settled` lags `position`."""
        return latency_of(self._templates)

    @property
    def threshold(self) -> float:
        """The score that a burst needs; with several preambles, the lowest."""
        return min(levels.score for levels in self._judge.thresholds.values())

    @property
    def max_cfo(self) -> float:
        """The largest carrier offset that is searched, in Hz."""
        return self._max_cfo

    @max_cfo.setter
    def max_cfo(self, max_cfo: float) -> None:
        self._resolver.set_judge(self._configure(self._samp_rate, max_cfo, self._false_alarm))

    @property
    def false_alarm(self) -> float:
        """The detections that noise may cause per sample."""
        return self._false_alarm

    @false_alarm.setter
    def false_alarm(self, false_alarm: float) -> None:
        self._resolver.set_judge(self._configure(self._samp_rate, self._max_cfo, false_alarm))

    def _checked_rate(self, samp_rate: float) -> float:
        samp_rate = super()._checked_rate(samp_rate)
        _check_search(self._templates, samp_rate, self._max_cfo)
        return samp_rate

    def _use_rate(self, samp_rate: float) -> None:
        self._resolver.set_judge(self._configure(samp_rate, self._max_cfo, self._false_alarm))

    def _configure(self, samp_rate: float, max_cfo: float, false_alarm: float) -> Judge:
        max_cfo = _checks.real("max_cfo", max_cfo, low=0)
        _check_search(self._templates, samp_rate, max_cfo)
        false_alarm = _arguments.checked_false_alarm(false_alarm, 1e-2, "1e-12")
        self._judge = Judge(self._templates, false_alarm, 2 * math.pi * max_cfo / samp_rate)
        self._samp_rate, self._max_cfo, self._false_alarm = samp_rate, max_cfo, false_alarm
        return self._judge

    def _report(self, findings: list[Finding]) -> list[Detection]:
        detections = [self._describe(finding) for finding in findings]
        return [d for d in detections if d.index in self._indices and not self._is_second_half(d)]

    def _describe(self, finding: Finding) -> Detection:
        burst, left = finding.verdict.burst, finding.verdict.left
        return Detection(
            index=burst.sequence,
            preamble=self._templates.index(burst.template),
            start=self._first + finding.start,
            cfo=burst.cfo * self._samp_rate / (2 * math.pi),
            gain=finding.paths[0][1],
            snr_db=10 * math.log10(finding.snr),
            score=left.score(burst),
            ambiguous=finding.verdict.ambiguous,
            truncated=left.coverage < 1,
            paths=finding.paths,
            time=self._time_of(self._first, finding.start),
        )

    def _is_second_half(self, found: Detection) -> bool:
        """Whether a gap cut this burst in two, and its first half has been reported."""
        spread = self._templates[found.preamble].spread / self._samp_rate
        return found.truncated and any(
            (half.preamble, half.index) == (found.preamble, found.index)
            and half.time is not None
            and found.time is not None
            and abs(seconds_between(half.time, found.time)) <= spread
            for half in self._cut_short
        )


def detect(
    samples: ArrayLike,
    preamble: Preamble | Sequence[Preamble],
    *,
    samp_rate: float = 1.0,
    max_cfo: float = 0.0,
    false_alarm: float = STREAM_FALSE_ALARM,
    indices: Iterable[int] | None = None,
    threads: int = 1,
) -> list[Detection]:
    """Return the bursts in `samples`, in order of start. The options are `StreamDetector`'s."""
    detector = StreamDetector(
        preamble,
        samp_rate=samp_rate,
        max_cfo=max_cfo,
        false_alarm=false_alarm,
        indices=indices,
        threads=threads,
    )
    return detector.process(samples) + detector.flush()


def _templates_of(preamble: Preamble | Sequence[Preamble]) -> list[Template]:
    preambles = list(preamble) if isinstance(preamble, list | tuple) else [preamble]
    if not preambles:
        raise ValueError("preamble is an empty list; give at least one, such as preset('ds57')")
    templates: list[Template] = []
    for each in preambles:
        template = template_of(_arguments.checked_preamble(each))
        # A preamble that is listed twice is two hypotheses, so that its bursts come out ambiguous.
        templates.append(Template(template.preamble) if template in templates else template)
    return templates


def _check_search(templates: Sequence[Template], samp_rate: float, max_cfo: float) -> None:
    finest = min(template.cfo_resolution for template in templates)
    limit = samp_rate * min(0.5, _WIDEST_SEARCH * finest / (2 * math.pi))
    if max_cfo > limit:
        raise ValueError(
            f"max_cfo must be at most {limit:.6g} Hz for this preamble at a samp_rate of "
            f"{samp_rate:g}; got {max_cfo:g}. Is samp_rate set?"
        )


def _warn_of_lookalikes(templates: Sequence[Template]) -> None:
    if len({template.preamble for template in templates}) < len(templates):
        cause = "a preamble is listed twice, so its bursts will be marked ambiguous"
    elif any(template.has_lookalikes for template in templates):
        cause = (
            "some of this preamble's sequences are cyclic shifts of each other or of themselves. "
            "Only their ends tell them apart, so weak bursts will be marked ambiguous; use slot "
            "timing, or a design with lower ghosts"
        )
    else:
        return
    warnings.warn(cause, AmbiguousDesignWarning, stacklevel=3)
