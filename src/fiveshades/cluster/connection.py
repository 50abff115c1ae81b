"""Connecting to a Dask cluster, and mapping a function over items there."""

import os
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from fiveshades.basics import InputError
from fiveshades.cluster.worker import (
    PROGRESS_TOPIC,
    SAME_CODE_ADVICE,
    Opaque,
    code_digest,
    hold_shared,
    run_item,
)

Item = TypeVar("Item")
Shared = TypeVar("Shared")
Result = TypeVar("Result")
ItemProgress = Callable[[Mapping[int, float]], None]  # takes how far items are, by their index
_NO_WORKERS_TIMEOUT = "distributed.scheduler.no-workers-timeout"  # a setting of Dask's


class _FinishedItem(NamedTuple):
    """An item's result, or the error that took its place."""

    item_index: int
    result: Any
    error: BaseException | None


@contextmanager
def connect(address: str) -> Iterator["Cluster"]:
    """Yield the cluster of a Dask scheduler. Leaving cancels whatever is unfinished."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--cluster needs Dask: install fiveshades with its `dask` extra."
        ) from error
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}: start one, or leave --cluster out. ({error})"
        ) from error
    try:
        _check_code(client, address)
        yield Cluster(client, address)
    finally:
        client.close()


def _check_code(client: Any, address: str) -> None:
    """Refuse a cluster with other code, since Dask fails obscurely on what it cannot import."""
    try:
        client.run_on_scheduler(code_digest)
    except ImportError as error:
        raise InputError(
            f"The Dask scheduler at {address} lacks this fiveshades ({error}). {SAME_CODE_ADVICE}"
        ) from error
    for worker, digest in client.run(code_digest, on_error="return").items():
        # A worker whose connection broke answers with an `OSError`, and is passed over.
        is_lost = isinstance(digest, OSError)
        if digest != code_digest() and not is_lost:
            raise InputError(
                f"The worker {worker} runs another fiveshades, or none. {SAME_CODE_ADVICE}"
            )


class Cluster:
    """A Dask cluster that maps `function(item, shared)` over items.

    A lost worker's items go to the others. `shared` may be large. It travels once to each worker,
    also over several calls that give the same object, so it must not change. The function must be
    one that a worker can import.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._shared: Any = None  # the last value that was sent to the workers
        self._shared_future: Any = None

    def threads(self) -> int:
        """Return how many items the workers can take at once, just now."""
        with self._explaining_failures():
            return sum(self._client.nthreads().values())

    def as_finished(
        self,
        function: Callable[[Item, Shared], Result],
        items: Iterable[Item],
        shared: Shared,
        progress: ItemProgress | None = None,
    ) -> Generator[tuple[int, Result], None, None]:
        """Start all items, and yield each one's index and result as soon as it is finished.

        While it waits, it gives `progress` what items have told their `progress_reporter`.
        """
        return self._map(function, items, shared, lambda _: None, progress)

    def in_order(
        self,
        function: Callable[[Item, Shared], Result],
        items: Iterable[Item],
        shared: Shared,
        ahead: int = 2,
    ) -> Generator[Result, None, None]:
        """Yield the results in the items' order. At most `ahead` for each thread are under way."""
        held_back: dict[int, Result] = {}
        next_index = 0

        def may_start(started: int) -> int:
            return max(next_index + ahead * max(self.threads(), 1) - started, 0)

        with closing(self._map(function, items, shared, may_start)) as finished:
            for index, result in finished:
                held_back[index] = result
                while next_index in held_back:
                    yield held_back.pop(next_index)
                    next_index += 1

    def _map(
        self,
        function: Any,
        items: Iterable[Any],
        shared: Any,
        may_start: Callable[[int], int | None],
        progress: ItemProgress | None = None,
    ) -> Generator[tuple[int, Any], None, None]:
        """Yield each item's index and result as it is finished.

        `may_start` tells how many more items may start, given how many have. None means all.
        """
        finished: queue.SimpleQueue[_FinishedItem] = queue.SimpleQueue()
        waiting = enumerate(items)
        running: dict[int, Any] = {}  # futures, by the item's index
        started = 0
        name = f"{getattr(function, '__name__', 'task')}-{os.urandom(8).hex()}"
        shared_future = self._share(shared)
        on_wait = self._progress_follower(name, progress) if progress else lambda: None
        try:
            while True:
                for index, item in islice(waiting, may_start(started)):
                    work = Opaque((function, item))
                    running[index] = self._submit(
                        run_item, code_digest(), work, shared_future, key=f"{name}-{index}"
                    )
                    _put_when_done(running[index], index, finished)
                    started += 1
                if not running:
                    return
                with self._explaining_failures():
                    index, result, error = self._wait_for_next(finished, on_wait)
                    if error:
                        raise error
                running.pop(index).release()
                yield index, result
        finally:
            for future in running.values():
                future.release()

    def _progress_follower(self, name: str, progress: ItemProgress) -> Callable[[], None]:
        """Return what passes on the fractions of the items whose keys begin with a name."""
        reached: dict[int, float] = {}

        def note(event: tuple[float, tuple[str, float]]) -> None:
            _, (key, fraction) = event
            its_name, _, index = key.rpartition("-")
            if its_name == name:
                reached[int(index)] = fraction

        with self._explaining_failures():
            self._client.subscribe_topic(PROGRESS_TOPIC, note)
        return lambda: progress(reached.copy())  # a copy, since `note` runs on another thread

    def _share(self, shared: Any) -> Any:
        """Return the future of a shared value. It is sent only if it is not the last one."""
        if self._shared_future is None or self._shared is not shared:
            # As a task, unlike scattered data, it outlives any worker.
            self._shared_future = self._submit(hold_shared, Opaque(shared), pure=False)
            self._shared = shared
        return self._shared_future

    def _submit(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Return the future of a new task, with no warning from Dask about large arguments."""
        import dask

        quiet = dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"})
        with self._explaining_failures(), quiet:
            return self._client.submit(function, *arguments, **options)

    def _wait_for_next(
        self, finished: "queue.SimpleQueue[_FinishedItem]", on_wait: Callable[[], None]
    ) -> _FinishedItem:
        """Return the next finished item, or give up if there is no worker: Dask never would."""
        import dask

        timeout_s = dask.utils.parse_timedelta(dask.config.get(_NO_WORKERS_TIMEOUT, None) or "60s")
        worker_seen_at_s = time.monotonic()
        while time.monotonic() - worker_seen_at_s < timeout_s:
            try:
                return finished.get(timeout=0.5)
            except queue.Empty:
                on_wait()
                if self.threads():
                    worker_seen_at_s = time.monotonic()
        raise InputError(
            f"The Dask scheduler at {self._address} has had no worker for {timeout_s:g} s. Start "
            f"one with `dask worker {self._address} --nthreads 1`, or wait longer by setting "
            "DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT=1h. A worker without fiveshades ends "
            "at its first task."
        )

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        """Turn the failures of the cluster itself into errors that name a cause and a mend."""
        import distributed

        try:
            yield
        except distributed.KilledWorker as error:
            raise InputError(
                "Several Dask workers died on the same task, most likely for lack of memory: "
                "give each more, with --memory-limit."
            ) from error
        except distributed.scheduler.NoWorkerError as error:
            raise InputError(
                f"The Dask scheduler at {self._address} gave up waiting for a worker: start one."
            ) from error
        except Exception as error:
            is_lost = isinstance(error, CancelledError | distributed.comm.CommClosedError)
            if not is_lost and self._client.status == "running":
                raise
            raise InputError(
                f"The Dask scheduler at {self._address} was lost, or cancelled the work: check "
                "it, and run the command again."
            ) from error


def _put_when_done(future: Any, index: int, finished: "queue.SimpleQueue[_FinishedItem]") -> None:
    """Queue a future's result when it is done. A thread fetches it, as its worker may be lost."""

    def fetch(done: Any) -> None:
        try:
            finished.put(_FinishedItem(index, done.result(), error=None))
        except BaseException as error:
            finished.put(_FinishedItem(index, result=None, error=error))

    future.add_done_callback(
        lambda done: threading.Thread(target=fetch, args=(done,), daemon=True).start()
    )
