# SPDX-License-Identifier: GPL-3.0-or-later
"""Where batches run: on local cores, or on a Dask cluster."""

import contextlib
import multiprocessing
import os
import pkgutil
import signal
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

from .. import __version__, _checks

_CONNECT_SECONDS = 10


@contextlib.contextmanager
def local_executor(workers: int | None = None) -> Iterator[Executor]:
    """Yield a pool of processes, by default one for each core that we may use."""
    if workers is None:
        workers = (
            len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        )
    with ProcessPoolExecutor(
        _checks.integer("workers", workers or 0, 1, 4096), initializer=_prepare_worker
    ) as pool:
        yield pool


@contextlib.contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """Yield an executor for the Dask scheduler at `address`, such as tcp://HOST:8786."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError(
            "a scheduler needs Dask; install it here and on the workers: "
            "pip install 'dask[distributed]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        _check_cluster(client, address)
        yield client.get_executor(pure=False)  # type: ignore[no-untyped-call]
    except KilledWorker as error:
        raise OSError(f"workers of {address} keep dying; see their logs") from error
    finally:
        # With its scheduler gone, a client can fail to close, which would hide the real error.
        with contextlib.suppress(RuntimeError):
            client.close()  # type: ignore[no-untyped-call]


def _check_cluster(client: Any, address: str) -> None:
    # A worker that cannot load its work dies, and the campaign would wait for ever.
    question = pkgutil.resolve_name, "gnuradio.zczseq:__version__"
    try:
        on_scheduler, on_workers = client.run_on_scheduler(*question), client.run(*question)
    except ImportError:
        on_scheduler, on_workers = None, {}
    if {on_scheduler, *on_workers.values()} != {__version__}:
        raise OSError(f"install gr-zczseq {__version__} for {address} and each of its workers")
    if not on_workers:
        warnings.warn(f"{address} has no workers yet; waiting for `dask worker`", stacklevel=4)


def _prepare_worker() -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)  # the processes already fill the cores
    warnings.simplefilter("ignore", UserWarning)  # the parent has given those about the design
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    # A pool's workers would otherwise wait for ever after their parent is killed.
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
