"""The server's jobs: queueing them, watching their processes, and deleting their files."""

import asyncio
import contextlib
import multiprocessing
import secrets
import shutil
import tempfile
import threading
import time
from collections.abc import Coroutine, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Literal

from si_transform.files.job.notices import Refusal
from si_transform.web import worker
from si_transform.web.limits import Limits
from si_transform.web.schemas import JobStatus, Notice
from si_transform.web.worker import JobOutput

_PREFIX = "si-transform-serve-"
_STOPPED = Notice(code="stopped", text="the job was stopped")
_DAY = 86_400


@dataclass
class Job:
    """`owner` is the cookie of the browser that sent the job. Other clients have no owner."""

    folder: Path
    large: bool
    owner: str | None
    id: str = field(default_factory=lambda: secrets.token_urlsafe(32))
    progress: float | None = None
    outcome: JobOutput | Notice | None = None
    ended: asyncio.Event = field(default_factory=asyncio.Event)
    dropped: threading.Event = field(default_factory=threading.Event)
    users: int = 0  # How many uploads, processes and downloads are using the folder.
    future: Future[JobOutput | Notice] | None = None
    expiry: asyncio.TimerHandle | None = None

    @property
    def result_bytes(self) -> int:
        downloads = self.outcome.downloads if isinstance(self.outcome, JobOutput) else []
        return downloads[0].facts.bytes if downloads else 0

    @property
    def status(self) -> JobStatus:
        outcome = self.outcome
        result = outcome.result if isinstance(outcome, JobOutput) else None
        error = outcome if isinstance(outcome, Notice) else None
        state: Literal["waiting", "running", "finished", "failed"] = (
            "waiting" if self.progress is None else "running"
        )
        if outcome:
            state = "finished" if result else "failed"
        progress = 1 if outcome else self.progress or 0
        return JobStatus(id=self.id, state=state, progress=progress, result=result, error=error)


class Jobs:
    """Use it only from the event loop. Each running job has a thread that watches its process."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._jobs: dict[str, Job] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._queues = {
            False: ThreadPoolExecutor(limits.small_jobs_running),
            True: ThreadPoolExecutor(limits.large_jobs_running),
        }
        self._context: (
            multiprocessing.context.SpawnContext | multiprocessing.context.ForkServerContext
        )
        # The fork server's socket lies in the temporary folder, and a socket's path is limited to
        # about 100 bytes.
        has_room = len(tempfile.gettempdirb()) <= 64
        if has_room and "forkserver" in multiprocessing.get_all_start_methods():
            # A job then starts in milliseconds, from a process that has the libraries loaded.
            self._context = multiprocessing.get_context("forkserver")
            self._context.set_forkserver_preload([worker.__name__])
        else:
            self._context = multiprocessing.get_context("spawn")
        _remove_leftovers()

    async def close(self) -> None:
        for job in list(self._jobs.values()):
            self.drop(job)
        while self._tasks:
            await asyncio.wait(self._tasks)

    def admit(self, size: int, owner: str | None) -> Job:
        """Create a job for an upload of `size` bytes, unless too many are open."""
        large = size > self._limits.small_upload_bytes
        most = self._limits.large_jobs_open if large else self._limits.small_jobs_open
        others = [job for job in self._jobs.values() if job.large == large and not job.outcome]
        if len(others) >= most:
            text = f"the server has {most} unfinished jobs of this size already"
            raise Refusal("busy", text, "Try again soon.")
        job = Job(Path(tempfile.mkdtemp(prefix=_PREFIX)).resolve(), large, owner)
        (job.folder / worker.UPLOADS).mkdir()
        self._jobs[job.id] = job
        return job

    def find(self, secret: str, owner: str | None) -> Job:
        job = self._jobs.get(secret)
        if job is None or job.dropped.is_set() or job.owner not in (None, owner):
            raise Refusal("not_found", "there is no such job", "Its result may have been deleted.")
        return job

    def drop(self, job: Job) -> None:
        """Stop the job, and delete its files as soon as nothing uses them."""
        job.dropped.set()
        for pending in (job.future, job.expiry):
            if pending:
                pending.cancel()
        if not job.users and job.id in self._jobs:
            del self._jobs[job.id]
            self._start(asyncio.to_thread(shutil.rmtree, job.folder, ignore_errors=True))

    @contextlib.contextmanager
    def using(self, job: Job) -> Iterator[None]:
        job.users += 1
        try:
            yield
        finally:
            job.users -= 1
            if job.dropped.is_set():
                self.drop(job)

    def run(self, job: Job, job_input: worker.JobInput) -> None:
        self._start(self._run(job, job_input))

    def _start(self, work: Coroutine[None, None, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _run(self, job: Job, job_input: worker.JobInput) -> None:
        with self.using(job):
            job.future = self._queues[job.large].submit(self._watch, job, job_input)
            await asyncio.wait([future := asyncio.wrap_future(job.future)])
            job.outcome = _STOPPED if future.cancelled() else future.result()
            job.ended.set()
            self._make_room(job)
            await asyncio.to_thread(_delete_all_but_results, job)
        if not job.dropped.is_set():
            loop = asyncio.get_running_loop()
            job.expiry = loop.call_later(self._limits.result_seconds, self.drop, job)

    def _make_room(self, newest: Job) -> None:
        """Delete the oldest results until the rest are within the limits."""
        held = [job for job in self._jobs.values() if job.outcome and not job.dropped.is_set()]
        count, size = len(held), sum(job.result_bytes for job in held)
        for job in held:
            over = count > self._limits.results or size > self._limits.results_bytes
            if over and job is not newest:
                count, size = count - 1, size - job.result_bytes
                self.drop(job)

    def _watch(self, job: Job, job_input: worker.JobInput) -> JobOutput | Notice:
        """Run the job's process to its end. This is called in a thread of the job's queue."""
        if job.dropped.is_set():
            return _STOPPED
        job.progress = 0
        try:
            ours, theirs = self._context.Pipe(duplex=False)
            process = self._context.Process(
                target=worker.run_job, args=(job_input, theirs), daemon=True
            )
            with ours:
                with theirs:
                    process.start()
                try:
                    return self._listen(job, ours)
                finally:
                    process.kill()
                    process.join()
        except (EOFError, OSError):
            hint = "The server may have run out of memory. Its log may say more."
            return Notice(code="crashed", text="the job ended without a result", hint=hint)

    def _listen(self, job: Job, pipe: Connection) -> JobOutput | Notice:
        seconds = self._limits.job_seconds
        deadline = time.monotonic() + seconds
        while not job.dropped.is_set():
            if time.monotonic() > deadline:
                text = f"the job took over {seconds:g} seconds"
                return Notice(code="too_long", text=text, hint="Use `si-transform file` for it.")
            if pipe.poll(0.1):
                message: float | JobOutput | Notice = pipe.recv()
                if isinstance(message, JobOutput | Notice):
                    return message
                job.progress = message
        return _STOPPED


def _delete_all_but_results(job: Job) -> None:
    for path in job.folder.iterdir():
        if path.name != worker.RESULTS or not isinstance(job.outcome, JobOutput):
            shutil.rmtree(path, ignore_errors=True)


def _remove_leftovers() -> None:
    """Delete the folders of a server that was killed. A running server has none a day old."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            if folder.lstat().st_mtime < time.time() - _DAY:
                shutil.rmtree(folder)
