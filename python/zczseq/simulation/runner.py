# SPDX-License-Identifier: GPL-3.0-or-later
"""Running batches on an executor, except those that a checkpoint holds."""

import contextlib
import queue
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from dataclasses import dataclass

from .._files import PathLike
from .campaign import Campaign
from .checkpoint import Checkpoint, open_checkpoint
from .executors import local_executor
from .scenes import Batch
from .trials import Finished, make_detector, run_batch

# Enough to keep a large cluster busy, and few enough that a long campaign needs no more memory.
_MAX_PENDING = 4096


@dataclass(frozen=True)
class Runner:
    """An executor, and the checkpoint of its work."""

    executor: Executor
    done: Checkpoint

    def run(
        self, batches: Iterable[Batch]
    ) -> contextlib.AbstractContextManager[Iterator[tuple[Batch, Finished]]]:
        """Give each batch with what came of it, as they finish. Leaving cancels the rest."""
        return contextlib.closing(self._run(batches))

    def _run(self, batches: Iterable[Batch]) -> Generator[tuple[Batch, Finished], None, None]:
        pending: dict[Future[Finished], Batch] = {}
        ready: queue.SimpleQueue[Future[Finished]] = queue.SimpleQueue()

        def collect(leave: int) -> Iterator[tuple[Batch, Finished]]:
            while len(pending) > leave or not ready.empty():
                future = ready.get()
                batch, finished = pending.pop(future), future.result()
                self.done.add(batch, finished)
                yield batch, finished

        try:
            for batch in batches:
                if finished := self.done.get(batch):
                    yield batch, finished
                    continue
                future = self.executor.submit(run_batch, batch)
                pending[future] = batch
                future.add_done_callback(ready.put)
                yield from collect(_MAX_PENDING - 1)
            yield from collect(0)
        except (BrokenExecutor, CancelledError) as error:
            raise OSError("the workers or their scheduler stopped before the end") from error
        finally:
            for future in reversed(pending):
                future.cancel()


@contextlib.contextmanager
def open_runner(
    campaign: Campaign, executor: Executor | None, checkpoint: PathLike | None
) -> Iterator[Runner]:
    """Yield the runner of a campaign. With no executor, it has all local cores."""
    for receiver in campaign._receivers:
        make_detector(receiver, receiver.burst_len)  # let it refuse here, not on a worker
    with contextlib.ExitStack() as stack:
        done = stack.enter_context(open_checkpoint(checkpoint))
        yield Runner(executor or stack.enter_context(local_executor()), done)
