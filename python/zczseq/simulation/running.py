"""Running a campaign on an executor."""

import collections
import contextlib
import queue
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future

from .._files import PathLike
from .batches import batch_counts, batches_of
from .campaign import Campaign
from .checkpoint import Checkpoint, open_checkpoint
from .executors import local_executor
from .results import Result, summarize
from .scenes import Batch, Scene
from .tally import Tally
from .trials import make_detector, run_batch

# Enough to keep a large cluster busy, and few enough that a long campaign needs no more memory.
_MAX_PENDING = 4096


def simulate(
    campaign: Campaign,
    *,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Callable[[], object] = lambda: None,
    on_result: Callable[[Result], object] = lambda result: None,
) -> list[Result]:
    """Return a result for each of the campaign's points. They do not depend on `executor`.

    By default the work goes to all local cores. Each finished batch is added to the file
    `checkpoint`, and those that it already holds are not run again. `progress` is called after
    each batch, and `on_result` with each result, in order, as soon as it is complete.
    """
    missing = batch_counts(campaign)
    for scene in missing:
        if not scene.users:  # let the detector refuse its settings here, not on a worker
            make_detector(scene.receiver, scene.receiver.preamble.burst_len)
    tallies = dict.fromkeys(missing, Tally())
    waiting, results = collections.deque(campaign._points), []
    with contextlib.ExitStack() as stack:
        done = stack.enter_context(open_checkpoint(checkpoint))
        executor = executor or stack.enter_context(local_executor())
        finished = stack.enter_context(
            contextlib.closing(_run(batches_of(campaign), executor, done))
        )
        for batch, tally in finished:
            tallies[batch.scene] = tallies[batch.scene].plus(tally)
            missing[batch.scene] -= 1
            progress()
            while waiting:
                name, scene = waiting[0]
                noise = Scene(scene.receiver)
                if missing[scene] or missing[noise]:
                    break
                waiting.popleft()
                results.append(summarize(name, scene, tallies[scene], tallies[noise]))
                on_result(results[-1])
    return results


def _run(
    batches: Iterable[Batch], executor: Executor, done: Checkpoint
) -> Generator[tuple[Batch, Tally], None, None]:
    """Yield each batch with its tally, in the order in which they finish."""
    pending: dict[Future[Tally], Batch] = {}
    finished: queue.SimpleQueue[Future[Tally]] = queue.SimpleQueue()

    def collect(leave: int) -> Iterator[tuple[Batch, Tally]]:
        while len(pending) > leave or not finished.empty():
            future = finished.get()
            batch, tally = pending.pop(future), future.result()
            done.add(batch.key, tally)
            yield batch, tally

    try:
        for batch in batches:
            if tally := done.get(batch.key):
                yield batch, tally
                continue
            future = executor.submit(run_batch, batch)
            pending[future] = batch
            future.add_done_callback(finished.put)
            yield from collect(_MAX_PENDING - 1)
        yield from collect(0)
    except (BrokenExecutor, CancelledError) as error:
        raise OSError("the workers or their scheduler stopped before the end") from error
    finally:
        for future in reversed(pending):
            future.cancel()
