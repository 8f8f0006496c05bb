"""Sharing tasks out among workers."""

import itertools
import pickle
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from typing import Any, TypeVar

import cloudpickle
import loky

Task = TypeVar("Task")
Result = TypeVar("Result")

# Starting workers takes about this long, so less work than this is done on the spot.
_STARTUP_SECONDS = 3.0
_TASKS_IN_FLIGHT = 256


def _run(work: bytes, task: object) -> Any:
    return pickle.loads(work)(task)


def results(
    work: Callable[[Task], Result], tasks: Sequence[Task], executor: futures.Executor | None
) -> Iterator[tuple[Task, Result]]:
    """Each task with its result, as they finish. With no executor, long work moves to all cores."""
    if executor is not None:
        yield from _shared_out(work, tasks, executor)
        return
    started = time.perf_counter()
    for count, task in enumerate(tasks, start=1):
        yield task, work(task)
        left = len(tasks) - count
        slow = (time.perf_counter() - started) / count * left > 2 * _STARTUP_SECONDS
        if slow and left > 1 and loky.cpu_count() > 1:
            # Unlike multiprocessing, loky needs no __main__ guard in the user's script.
            workers = loky.ProcessPoolExecutor(min(loky.cpu_count(), left))
            try:
                yield from _shared_out(work, tasks[count:], workers)
            finally:
                workers.shutdown(kill_workers=True)
            return


def _shared_out(
    work: Callable[[Task], Result], tasks: Iterable[Task], executor: futures.Executor
) -> Iterator[tuple[Task, Result]]:
    packed, waiting = cloudpickle.dumps(work), iter(tasks)
    running: dict[futures.Future[Result], Task] = {}
    try:
        while True:
            for task in itertools.islice(waiting, _TASKS_IN_FLIGHT - len(running)):
                running[executor.submit(_run, packed, task)] = task
            if not running:
                return
            finished, _ = futures.wait(running, return_when=futures.FIRST_COMPLETED)
            # Keep what succeeded before raising what did not.
            for future in sorted(finished, key=lambda f: f.exception() is not None):
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()
