"""Running several files at once, each in a worker process.

Workers are always spawned, never forked, so they behave as on Windows everywhere. A worker is
never killed by us: it is asked to stop, and then removes its drafts as any failed job does.
"""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from ctypes import c_bool

from si_transform.errors import Error
from si_transform.files.batch.outcome import Outcome
from si_transform.files.batch.tasks import Task

# Runs a task, and tells the callback how far it is. It must pickle.
RunTask = Callable[[Task, Callable[[float], None]], Outcome]


def grouped(tasks: Sequence[Task]) -> list[list[Task]]:
    """Outputs with one stem may share a report or a .prj, so they take turns in one worker."""
    groups: dict[tuple[str, str], list[Task]] = {}
    for task in tasks:
        if not task.refusal:
            key = str(task.output.parent.resolve()).casefold(), task.output.stem.casefold()
            groups.setdefault(key, []).append(task)
    return list(groups.values())


def run(tasks: Sequence[Task], run_task: RunTask, jobs: int) -> Generator[Outcome, None, None]:
    """The outcomes, in the order of the tasks. Closing the iterator stops the workers."""
    groups = grouped(tasks)
    jobs = min(jobs, len(groups))
    context = multiprocessing.get_context("spawn")
    stop = context.RawValue(c_bool, False)  # has no lock that a killed worker could keep
    # As bytes, so that one worker's imports do not hold up the start of the next.
    arguments = pickle.dumps(run_task), stop, max((os.cpu_count() or 1) // jobs, 1)
    pool = ProcessPoolExecutor(jobs, context, _start, arguments)
    try:
        places: dict[Task, tuple[Future[list[Outcome]], int]] = {}
        for group in groups:
            future = pool.submit(_run_group, group)
            places |= {task: (future, index) for index, task in enumerate(group)}
        for task in tasks:
            if task.refusal:
                yield run_task(task, lambda _: None)
            else:
                future, index = places[task]
                yield _awaited(future)[index]
    except BrokenProcessPool:
        raise Error(
            "a worker process ended abruptly, perhaps for lack of memory",
            "Give a smaller --jobs, and --resume to keep the files that are finished.",
        ) from None
    finally:
        stop.value = True
        pool.shutdown(cancel_futures=True)


def _awaited(future: Future[list[Outcome]]) -> list[Outcome]:
    """On Windows, Ctrl-C does not interrupt a wait that has no time limit."""
    while True:
        try:
            return future.result(timeout=0.2)
        except TimeoutError:
            continue


class _Stopped(BaseException):
    """Unwinds a job, as Ctrl-C does in the main process."""


class _Worker:
    def __init__(self, run_task: RunTask, stop: c_bool) -> None:
        self._run_task, self._stop = run_task, stop
        self._busy = threading.Lock()

    def run(self, group: list[Task]) -> list[Outcome]:
        with self._busy:
            return [self._run_one(task) for task in group]

    def _run_one(self, task: Task) -> Outcome:
        self._check_stop(0)
        return self._run_task(task, self._check_stop)

    def _check_stop(self, _: float) -> None:
        if self._stop.value:
            raise _Stopped

    def leave(self) -> None:
        """End the process, once the job in hand has cleaned up. Call it in a thread."""
        self._stop.value = True
        with self._busy:
            os._exit(1)

    def leave_with_parent(self) -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        self.leave()


_worker: _Worker


def _start(run_task: bytes, stop: c_bool, threads: int) -> None:
    global _worker
    # A terminal sends these to every process of the command. The main one stops the others.
    for name in ("SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    # Each worker's LAZ codec would otherwise start a thread for every core.
    os.environ.setdefault("RAYON_NUM_THREADS", str(threads))
    _worker = _Worker(pickle.loads(run_task), stop)
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=_worker.leave).start())
    threading.Thread(target=_worker.leave_with_parent, daemon=True).start()


def _run_group(group: list[Task]) -> list[Outcome]:
    try:
        return _worker.run(group)
    except _Stopped:
        raise BrokenProcessPool from None
