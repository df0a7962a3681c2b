"""Phase 2: copy and convert the rows, in batches that lock none of them.

Each copy has a table of the ranges of pages that are still to be read. A batch and the update of
its range are one transaction, so a job can be cut off anywhere.
"""

import contextlib
import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial

from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.phases.table_copy import POSITION, TableCopy

# Unless --batch-size is given. With --pause, smaller batches spread the load more evenly.
_BATCH_ROWS, _BATCH_ROWS_WITH_PAUSE = 10_000, 2000
# Only a scan by position finds rows in their order. A batch that a crash loses is done again.
_SETTINGS = """SET enable_seqscan = off; SET enable_indexscan = off; SET enable_bitmapscan = off;
               SET synchronous_commit = off"""


def statement(copy: TableCopy, after: str, before: str, rows: object) -> str:
    return copy.insert(f"ctid > {after} AND ctid < {before} LIMIT {rows}")


class Backfill:
    def __init__(self, db: JobConnection, copies: Sequence[TableCopy]) -> None:
        self.db = db
        exists = "SELECT to_regclass(%s) IS NOT NULL"
        self.copies = [copy for copy in copies if db.one(exists, [copy.sql("ranges")])]
        usual = _BATCH_ROWS_WITH_PAUSE if db.options.pause else _BATCH_ROWS
        self.batch_size = db.options.batch_size or usual
        self.stop, self.counting = threading.Event(), threading.Lock()
        self.rows, self.current = 0, ""
        self.pages_done, self.pages = 0, 0

    def run(self) -> None:
        db = self.db
        if not self.copies:
            return
        for copy in self.copies:
            query = "SELECT sum((before::text::point)[0] - (after::text::point)[0])::bigint FROM "
            self.pages += db.one(query + copy.sql("ranges")) or 0
        with contextlib.ExitStack() as stack:
            self._supervise([stack.enter_context(db.another()) for _ in range(db.options.jobs)])
        db.progress.advance("copied", self.rows, 1)
        for copy in self.copies:
            drop = partial(db.execute, f"DROP TABLE {copy.sql('ranges')}")
            db.retry(f"complete the copy of {copy.live.label}", [], drop)

    def _supervise(self, workers: list[JobConnection]) -> None:
        with ThreadPoolExecutor(len(workers)) as pool:
            futures = [pool.submit(self._work, worker) for worker in workers]
            try:
                while (state := wait(futures, 0.2, FIRST_EXCEPTION)).not_done:
                    for future in state.done:
                        future.result()
                    if self.current and self.pages_done < self.pages:
                        done = self.pages_done / self.pages
                        self.db.progress.advance(f"copying {self.current}", self.rows, done)
                for future in futures:
                    future.result()
            except BaseException as error:
                self.stop.set()
                if not isinstance(error, Exception):  # Ctrl-C
                    for worker in workers:
                        worker.conn.cancel_safe()
                raise

    def _work(self, worker: JobConnection) -> None:
        worker.execute(_SETTINGS)
        for copy in self.copies:
            batch = partial(self._batch, worker, copy)
            while not self.stop.is_set():
                self.db.check_time()
                if not (done := worker.retry(f"read {copy.live.label}", [copy.live.oid], batch)):
                    break
                with self.counting:
                    self.current = copy.live.label
                    self.rows += done[0]
                    self.pages_done += done[1]
                self.db.worked = True
                self.stop.wait(max(0, min(self.db.options.pause, self.db.time_left)))

    def _batch(self, worker: JobConnection, copy: TableCopy) -> tuple[int, int] | None:
        """The numbers of rows and pages copied, or None if no range is free."""
        ranges = copy.sql("ranges")
        free = worker.rows(f"TABLE {ranges} ORDER BY after LIMIT 1 FOR UPDATE SKIP LOCKED")
        if not free:
            return None
        after, before = free[0]
        insert = statement(copy, f"'{after}'", f"'{before}'", self.batch_size)
        ((rows, last),) = worker.rows(
            f"""WITH si_transform_batch AS ({insert} RETURNING {POSITION})
                SELECT count(*), max({POSITION}) FROM si_transform_batch"""
        )
        if rows < self.batch_size:
            last = before
            worker.execute(f"DELETE FROM {ranges} WHERE before = '{before}'")
        else:
            worker.execute(f"UPDATE {ranges} SET after = '{last}' WHERE before = '{before}'")
        return rows, _page(last) - _page(after)


def _page(position: str) -> int:
    return int(position[1:].partition(",")[0])
