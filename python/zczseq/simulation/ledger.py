# SPDX-License-Identifier: GPL-3.0-or-later
"""The finished batches of a campaign, gathered by scene."""

import collections
from collections.abc import Callable

from .marking import Outcome
from .results import Result, summarize
from .scenes import Batch, Scene
from .tally import Tally
from .trial_rows import Trial, trials_of
from .trials import Finished


class Ledger:
    """What it returns does not depend on the order in which the batches were added."""

    def __init__(self) -> None:
        self._tallies = collections.defaultdict[Scene, Tally](Tally)
        self._outcomes = collections.defaultdict[Scene, dict[int, tuple[Outcome, ...]]](dict)

    def add(self, batch: Batch, finished: Finished) -> None:
        """Count a batch."""
        self._tallies[batch.scene] = self._tallies[batch.scene].plus(finished.tally)
        if finished.outcomes:
            self._outcomes[batch.scene][batch.number] = finished.outcomes

    def result(
        self, name: str, scene: Scene, on_trial: Callable[[Trial], object] | None = None
    ) -> Result:
        """Return the figures of a scene, and pass on the trials that its batches kept."""
        result = summarize(name, scene, self._tallies[scene], self._tallies[Scene(scene.receiver)])
        if on_trial:
            batches = sorted(self._outcomes[scene].items())
            for trial in trials_of(result, (each for _, kept in batches for each in kept)):
                on_trial(trial)
        return result
