"""Whole solves in Python threads, which Ctrl-C or the first error ends together.

ThreadPoolExecutor takes locks in Python code. Ctrl-C can leave one held, and its shutdown then waits for ever.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import TypeVar

_Value = TypeVar("_Value")

# Only the main thread handles signals. One that comes to another thread, or just before a wait, does not wake it.
_WAKING_SECONDS = 0.05


def run_in_threads(
    tasks: Sequence[Callable[[], _Value]], threads: int, cancel: Callable[[], None]
) -> list[_Value]:
    """The tasks' values, in order. `cancel` must make the running ones end soon."""
    waiting = deque(enumerate(tasks))
    values: dict[int, _Value] = {}
    endings: SimpleQueue[BaseException | None] = SimpleQueue()
    started = []
    try:
        for _ in range(threads):
            # One whose start is interrupted may never run, and must not hold up the interpreter's exit.
            thread = Thread(target=_work, args=(waiting, values, endings), daemon=True)
            thread.start()
            started.append(thread)
        for _ in started:
            if (error := _wait_for(endings)) is not None:
                raise error
    except BaseException:
        waiting.clear()
        cancel()
        raise
    finally:
        for thread in started:
            thread.join()
        # An error's traceback leads back to these, and such a cycle would keep the solvers' memory.
        error = None
        while not endings.empty():
            endings.get()
    return [values[index] for index in range(len(tasks))]


def _work(
    waiting: deque[tuple[int, Callable[[], _Value]]],
    values: dict[int, _Value],
    endings: SimpleQueue[BaseException | None],
) -> None:
    try:
        for index, task in _drain(waiting):
            values[index] = task()
    except BaseException as error:
        endings.put(error)
    else:
        endings.put(None)


def _drain(waiting: deque[_Value]) -> Iterator[_Value]:
    with suppress(IndexError):
        while True:
            yield waiting.popleft()


def _wait_for(queue: SimpleQueue[_Value]) -> _Value:
    while True:
        with suppress(Empty):
            return queue.get(timeout=_WAKING_SECONDS)
