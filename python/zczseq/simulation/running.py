# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a campaign: a fixed number of trials at each point."""

import collections
from collections.abc import Callable
from concurrent.futures import Executor

from .._files import PathLike
from .batches import batch_counts, batches_of
from .campaign import Campaign
from .ledger import Ledger
from .results import Result
from .runner import open_runner
from .scenes import Scene
from .trial_rows import Trial


def simulate(
    campaign: Campaign,
    *,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Callable[[], object] = lambda: None,
    on_result: Callable[[Result], object] = lambda result: None,
    on_trial: Callable[[Trial], object] | None = None,
) -> list[Result]:
    """Return a result for each of the campaign's points. They do not depend on `executor`.

    By default the work goes to all local cores. Each finished batch is added to the file
    `checkpoint`, and those that it already holds are not run again. `progress` is called after
    each batch, and `on_result` with each result, in order, as soon as it is complete. Before that,
    `on_trial` is called with each of its trials.
    """
    missing, ledger = batch_counts(campaign), Ledger()
    waiting, results = collections.deque(campaign._points), []
    with (
        open_runner(campaign, executor, checkpoint) as runner,
        runner.run(batches_of(campaign, keep_outcomes=on_trial is not None)) as batches,
    ):
        for batch, finished in batches:
            ledger.add(batch, finished)
            missing[batch.scene] -= 1
            progress()
            while waiting:
                name, scene = waiting[0]
                if missing[scene] or missing[Scene(scene.receiver)]:
                    break
                waiting.popleft()
                results.append(ledger.result(name, scene, on_trial))
                on_result(results[-1])
    return results
