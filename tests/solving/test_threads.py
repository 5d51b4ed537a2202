"""Tasks in Python threads."""

import gc
import threading
import time
import weakref
from contextlib import suppress
from functools import partial

import pytest

from imro._solving.threads import run_in_threads

HANG_SECONDS = 60


@pytest.mark.parametrize("threads", [1, 3, 9])
def test_values_come_in_the_order_of_the_tasks(threads):
    def square(number):
        time.sleep(0.002 * (5 - number))
        return number**2

    cancelled = threading.Event()
    assert run_in_threads([partial(square, k) for k in range(5)], threads, cancelled.set) == [0, 1, 4, 9, 16]
    assert not cancelled.is_set()


@pytest.mark.parametrize("kind", [IndexError, KeyboardInterrupt])
def test_an_error_ends_the_running_tasks_and_drops_the_rest(kind):
    cancelled, events = threading.Event(), []

    def run_until_cancelled():
        cancelled.wait(HANG_SECONDS)
        time.sleep(0.01)
        events.append(cancelled.is_set())

    def fail():
        raise kind("the cause")

    with pytest.raises(kind, match="the cause"):
        run_in_threads([run_until_cancelled, fail, partial(events.append, "started late")], 2, cancelled.set)
    assert events == [True]


def test_failed_tasks_are_freed_without_the_garbage_collector():
    class Failing:
        def __call__(self):
            raise InterruptedError

    alive = weakref.WeakSet(tasks := [Failing(), Failing()])
    gc.disable()
    try:
        with suppress(InterruptedError):
            run_in_threads(tasks, 2, lambda: None)
        tasks.clear()
        assert not alive
    finally:
        gc.enable()
