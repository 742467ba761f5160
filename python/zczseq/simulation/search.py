# SPDX-License-Identifier: GPL-3.0-or-later
"""The search for the SNR at which a given share of the bursts is missed."""

import collections
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from .. import _checks
from .._files import PathLike
from . import theory
from .batches import BATCH_TRIALS, batch_counts, scene_batches
from .campaign import Campaign
from .ledger import Ledger
from .miss_curve import MissCurve
from .results import Estimate, Result
from .runner import open_runner
from .scenes import Batch, Scene
from .tally import Tally
from .trial_rows import Trial

# At the target rate, a search's trials would hold this many misses: at least, and by default.
_FEWEST_MISSES, _USUAL_MISSES = 5, 20
_FEWEST_TRIALS = 4 * BATCH_TRIALS
_USUAL_LOSS_DB = 1  # against the ideal detector
# The columns of a result that all the points of one search share.
_SHARED = (
    *("design", "slotted", "antennas", "samp_rate", "max_cfo", "false_alarm", "channel"),
    *("delay_spread", "doppler", "users", "cfo", "tolerance", "per_subcarrier", "noise"),
)


@dataclass(frozen=True, kw_only=True)
class RequiredSnr:
    """What a search found, for one combination of a campaign's other settings.

    Attributes:
        miss_rate: the target.
        snr_db: where it is met, or None if that is not within reach. `high` is infinite if the
            trials do not rule out that the miss rate levels off at the target or above.
        ideal_snr_db: the same for the ideal detector.
        points: the result at each SNR that was tried, from the lowest.
    """

    miss_rate: float
    snr_db: Estimate | None
    ideal_snr_db: float
    points: tuple[Result, ...]

    @property
    def trials(self) -> int:
        """The trials at all points."""
        return sum(point.trials for point in self.points)

    def as_row(self) -> dict[str, Any]:
        """Return the settings, the false alarms and the figures by name. No limit is None."""
        shared = self.points[0].as_row().items()
        row = {name: v for name, v in shared if name in _SHARED or name.startswith("false_")}
        snrs = [snr if math.isfinite(snr) else None for snr in self.snr_db or [math.inf] * 3]
        row |= {"miss_rate": self.miss_rate, "trials": self.trials}
        row |= zip(("snr_db", "snr_db_low", "snr_db_high"), snrs, strict=True)
        return row | {"ideal_snr_db": self.ideal_snr_db}


def find_required_snr(
    campaign: Campaign,
    miss_rate: float = 0.01,
    *,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Callable[[], object] = lambda: None,
    on_trial: Callable[[Trial], object] | None = None,
) -> list[RequiredSnr]:
    """Return the SNR at which `miss_rate` is met, for each combination of the other settings.

    The campaign lists no SNRs, and its `trials` are those of each whole search. The other
    arguments are `simulate`'s.
    """
    miss_rate = _checked_target(campaign, miss_rate)
    ledger = Ledger()
    with open_runner(campaign, executor, checkpoint) as runner:
        searches = {
            scene: _Search(scene, miss_rate, campaign, keep_outcomes=on_trial is not None)
            for scene in dict.fromkeys(scene for _, scene in _points_without_snr(campaign))
        }
        noise = _noise_batches(campaign)  # the first round uses them up
        while owners := {batch: each for each in searches.values() for batch in each.next_round()}:
            with runner.run(itertools.chain(owners, noise)) as batches:
                for batch, finished in batches:
                    ledger.add(batch, finished)
                    if batch.scene.users:
                        owners[batch].add(batch.scene, finished.tally)
                    progress()
    return [
        searches[scene].result(name, ledger, on_trial)
        for name, scene in _points_without_snr(campaign)
    ]


def usual_trials(miss_rate: float) -> int:
    """Return the trials that place the SNR within half a dB or so, in white noise."""
    return max(math.ceil(_USUAL_MISSES / _checked_rate(miss_rate)), 2 * _FEWEST_TRIALS)


def most_batches(campaign: Campaign) -> int:
    """Return how many batches the searches take, unless one gives up."""
    searches = len({scene for _, scene in _points_without_snr(campaign)})
    noise = sum(count for scene, count in batch_counts(campaign).items() if not scene.users)
    return searches * _batches_each(campaign) + noise


class _Search:
    """One search. Its rounds depend only on their own counts, so a checkpoint replays them."""

    def __init__(
        self, scene: Scene, miss_rate: float, campaign: Campaign, *, keep_outcomes: bool
    ) -> None:
        self._scene, self._miss_rate, self._campaign = scene, miss_rate, campaign
        self._keep_outcomes = keep_outcomes
        self._ideal_db = theory.ideal_snr_db(scene, miss_rate)
        self._curve = MissCurve(miss_rate, self._ideal_db + _USUAL_LOSS_DB)
        self._scenes: dict[float, Scene] = {}
        self._batches = collections.Counter[float]()

    def next_round(self) -> Iterator[Batch]:
        """Yield the batches to run next; none once the search is over."""
        for snr in self._curve.next_round(_batches_each(self._campaign)):
            scene = self._scenes.setdefault(snr, dataclasses.replace(self._scene, snr_db=snr))
            number, seed = self._batches[snr], self._campaign.seed
            self._batches[snr] += 1
            yield Batch(scene, seed, number, BATCH_TRIALS, keeps_outcomes=self._keep_outcomes)

    def add(self, scene: Scene, tally: Tally) -> None:
        """Count a finished batch."""
        bursts = tally.size * scene.users
        self._curve.add(scene.snr_db, bursts - tally.detected, bursts)

    def result(
        self, name: str, ledger: Ledger, on_trial: Callable[[Trial], object] | None
    ) -> RequiredSnr:
        """Return what was found."""
        scenes = (self._scenes[snr] for snr in sorted(self._scenes))
        return RequiredSnr(
            miss_rate=self._miss_rate,
            snr_db=self._curve.crossing(),
            ideal_snr_db=self._ideal_db,
            points=tuple(ledger.result(name, scene, on_trial) for scene in scenes),
        )


def _points_without_snr(campaign: Campaign) -> list[tuple[str, Scene]]:
    """Return the campaign's points, apart from their SNR."""
    points = ((name, dataclasses.replace(scene, snr_db=0.0)) for name, scene in campaign._points)
    return list(dict.fromkeys(points))


def _noise_batches(campaign: Campaign) -> Iterator[Batch]:
    for receiver in campaign._receivers:
        yield from scene_batches(campaign, Scene(receiver))


def _batches_each(campaign: Campaign) -> int:
    return math.ceil(campaign.trials / BATCH_TRIALS)


def _checked_rate(miss_rate: float) -> float:
    if not 1e-6 <= _checks.real("miss_rate", miss_rate) <= 0.5:
        raise ValueError(f"miss_rate must be from 1e-6 to 0.5, such as 0.01; got {miss_rate:g}")
    return float(miss_rate)


def _checked_target(campaign: Campaign, miss_rate: float) -> float:
    miss_rate = _checked_rate(miss_rate)
    if campaign._lists_snrs:
        raise ValueError("a search chooses its own SNRs; leave out snr_db")
    if campaign.trials < (fewest := max(math.ceil(_FEWEST_MISSES / miss_rate), _FEWEST_TRIALS)):
        raise ValueError(
            f"a search for a miss rate of {miss_rate:g} needs at least {fewest} trials, such as "
            f"{usual_trials(miss_rate)}; got {campaign.trials}"
        )
    return miss_rate
