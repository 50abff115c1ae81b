"""The caller's side: connecting, and mapping a function over items."""

import os
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any, TypeVar

from fiveshades.basics import InputError
from fiveshades.cluster.worker import SAME_CODE, Sealed, call, code_digest, hold

Item = TypeVar("Item")
Shared = TypeVar("Shared")
Result = TypeVar("Result")
_PATIENCE = "distributed.scheduler.no-workers-timeout"


@contextmanager
def connect(address: str) -> Iterator["Cluster"]:
    """To a Dask scheduler. Leaving cancels whatever is unfinished."""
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
    """Before any task, since Dask fails obscurely on one that it cannot import."""
    try:
        client.run_on_scheduler(code_digest)
    except ImportError as error:
        raise InputError(
            f"The Dask scheduler at {address} lacks this fiveshades ({error}). {SAME_CODE}"
        ) from error
    for worker, digest in client.run(code_digest, on_error="return").items():
        if digest != code_digest() and not isinstance(digest, OSError):  # which means it is lost
            raise InputError(f"The worker {worker} runs another fiveshades, or none. {SAME_CODE}")


class Cluster:
    """Maps `function(item, shared)` over items. A lost worker's items go to the others.

    `shared` may be large. It travels once to each worker, also over several calls that give the
    same object, so it must not change. The function must be one that a worker can import.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._held: tuple[Any, Any] | None = None  # the last shared value, and its future

    def threads(self) -> int:
        """How many items the workers can take at once, just now."""
        with self._explained():
            return sum(self._client.nthreads().values())

    def as_finished(
        self, function: Callable[[Item, Shared], Result], items: Iterable[Item], shared: Shared
    ) -> Generator[tuple[int, Result], None, None]:
        """Each item's index and result, as soon as it is there."""
        return self._map(function, items, shared, lambda _: None)

    def in_order(
        self,
        function: Callable[[Item, Shared], Result],
        items: Iterable[Item],
        shared: Shared,
        ahead: int = 2,
    ) -> Generator[Result, None, None]:
        """The results in the items' order. At most `ahead` for each thread are under way."""
        early: dict[int, Result] = {}
        given = 0

        def room(started: int) -> int:
            return max(given + ahead * max(self.threads(), 1) - started, 0)

        with closing(self._map(function, items, shared, room)) as finished:
            for index, result in finished:
                early[index] = result
                while given in early:
                    yield early.pop(given)
                    given += 1

    def _map(
        self, function: Any, items: Iterable[Any], shared: Any, room: Callable[[int], int | None]
    ) -> Generator[tuple[int, Any], None, None]:
        """`room` tells how many more items may start, given how many have."""
        arrivals: queue.SimpleQueue[tuple[int, Any, BaseException | None]] = queue.SimpleQueue()
        waiting, running, started = enumerate(items), dict[int, Any](), 0
        name = f"{getattr(function, '__name__', 'task')}-{os.urandom(8).hex()}"
        if self._held is None or self._held[0] is not shared:
            # As a task, unlike scattered data, it outlives any worker.
            self._held = shared, self._submit(hold, Sealed(shared), pure=False)
        held = self._held[1]
        try:
            while True:
                for index, item in islice(waiting, room(started)):
                    work = code_digest(), Sealed((function, item)), held
                    running[index] = self._submit(call, *work, key=f"{name}-{index}")
                    _deliver(running[index], index, arrivals)
                    started += 1
                if not running:
                    return
                with self._explained():
                    index, result, error = self._next(arrivals)
                    if error:
                        raise error
                running.pop(index).release()
                yield index, result
        finally:
            for future in running.values():
                future.release()

    def _submit(self, *call: Any, **options: Any) -> Any:
        import dask

        quiet = dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"})
        with self._explained(), quiet:
            return self._client.submit(*call, **options)

    def _next(self, arrivals: "queue.SimpleQueue[Result]") -> Result:
        """Dask would wait for a worker for ever, and in silence."""
        import dask

        patience_s = dask.utils.parse_timedelta(dask.config.get(_PATIENCE, None) or "60s")
        staffed_at = time.monotonic()
        while time.monotonic() - staffed_at < patience_s:
            try:
                return arrivals.get(timeout=0.5)
            except queue.Empty:
                if self.threads():
                    staffed_at = time.monotonic()
        raise InputError(
            f"The Dask scheduler at {self._address} has had no worker for {patience_s:g} s. Start "
            f"one with `dask worker {self._address} --nthreads 1`, or wait longer by setting "
            "DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT=1h. A worker without fiveshades ends "
            "at its first task."
        )

    @contextmanager
    def _explained(self) -> Iterator[None]:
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


def _deliver(future: Any, index: int, arrivals: Any) -> None:
    """Fetch a result once it is done. In a thread, as its worker may be lost just then."""

    def fetch(done: Any) -> None:
        try:
            arrivals.put((index, done.result(), None))
        except BaseException as error:
            arrivals.put((index, None, error))

    future.add_done_callback(
        lambda done: threading.Thread(target=fetch, args=(done,), daemon=True).start()
    )
