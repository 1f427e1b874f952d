"""The processes behind --jobs."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from symgap import limits


class _Pool(ProcessPoolExecutor):
    """Its processes start with Ctrl-C blocked, so that the parent alone answers it."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if not hasattr(signal, "pthread_sigmask"):  # Windows
            return super().submit(fn, *args, **kwargs)
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return super().submit(fn, *args, **kwargs)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def pool(jobs: int) -> Iterator[Executor | None]:
    """Give an executor with up to `jobs` processes, or None for one job. It leaves no process behind."""
    if limits.whole_number("--jobs", jobs, 1, limits.JOBS) == 1:
        yield None
        return
    others = set(multiprocessing.active_children())
    # Spawned, because a fork would copy the locks of the progress bar's threads.
    context = multiprocessing.get_context("spawn")
    size = min(jobs, max(2, os.cpu_count() or 1))
    executor = _Pool(size, context, initializer=_follow_parent)
    try:
        yield executor
    finally:
        # After Ctrl-C a worker may be minutes from the end of its point.
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        executor.shutdown(cancel_futures=True)
