"""Share tasks between this process and one worker for each further core."""

from __future__ import annotations

import gc
import multiprocessing
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from ..collecting import THRESHOLDS
from ..progress import progress
from ..supervision import end_with_parent

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}  # a worker has one core, and further threads would only spin

Task = tuple[int, Callable[[], Any]]


def _prepare(parent: int) -> None:
    gc.set_threshold(*THRESHOLDS)
    end_with_parent(parent)


@contextmanager
def sharing(
    tasks: Sequence[Callable[[], Any]], noun: str, *, is_worthwhile: bool = True
) -> Iterator[Callable[[int], list[Any]]]:
    """Start the tasks in worker processes, and yield a function that returns the first n results.

    The workers take tasks from the front of the list. While that function waits, it takes tasks from the back
    itself. The tasks must be picklable. A process that is itself a worker may have no children, and does them
    all.
    """
    import loky

    pending, results = deque(enumerate(tasks)), [Future[Any]() for _ in tasks]
    is_shared = is_worthwhile and not multiprocessing.current_process().daemon
    count = min(loky.cpu_count(), len(tasks)) - 1 if is_shared else 0
    pool = None
    if count > 0:
        pool = loky.ProcessPoolExecutor(count, initializer=_prepare, initargs=(os.getpid(),), env=ONE_THREAD)

    def taken(take: Callable[[], Task]) -> Iterator[Task]:
        with suppress(IndexError):
            while True:
                yield take()

    def feed(executor: Any) -> None:
        for k, task in taken(pending.popleft):
            try:
                results[k].set_result(executor.submit(task).result())
            except BaseException as error:  # it is raised where the result is asked for
                results[k].set_exception(error)

    def finish(wanted: int) -> list[Any]:
        others = taken(pending.pop)
        while not all(result.done() for result in results[:wanted]) and (item := next(others, None)):
            progress.info("%s: %d of %d", noun, len(tasks) - len(pending), len(tasks))
            results[item[0]].set_result(item[1]())
        return [result.result() for result in results[:wanted]]

    threads = [threading.Thread(target=feed, args=(pool,), daemon=True) for _ in range(max(count, 0))]
    try:
        for thread in threads:
            thread.start()
        yield finish
    finally:
        pending.clear()
        if pool is not None:
            pool.shutdown(kill_workers=True)
