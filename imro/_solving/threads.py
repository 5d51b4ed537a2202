"""Whole solves in Python threads, which Ctrl-C or the first error ends together."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

_Value = TypeVar("_Value")

# Only the main thread handles signals. One that comes to another thread, or just before a wait, does not wake it.
_WAKING_SECONDS = 0.05


def run_in_threads(
    tasks: Sequence[Callable[[], _Value]], threads: int, cancel: Callable[[], None]
) -> list[_Value]:
    """The tasks' values, in order. `cancel` must make the running ones end soon."""
    from concurrent.futures import Future, ThreadPoolExecutor

    # The futures' own waits take locks in Python code, which Ctrl-C could leave held.
    finished: SimpleQueue[Future[_Value]] = SimpleQueue()
    pool = ThreadPoolExecutor(threads)
    try:
        futures = [pool.submit(task) for task in tasks]
        for future in futures:
            future.add_done_callback(finished.put)
        for _ in futures:
            _wait_for(finished).result()
        return [future.result() for future in futures]
    except BaseException:
        cancel()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _wait_for(queue: SimpleQueue[_Value]) -> _Value:
    while True:
        with suppress(Empty):
            return queue.get(timeout=_WAKING_SECONDS)
