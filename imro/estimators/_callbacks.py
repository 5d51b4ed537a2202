"""scikit-learn's callbacks, which see a fit as a task and each of its iterations as a subtask."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from ._fitting.model import Model

try:
    from sklearn.callback import CallbackSupportMixin, with_callbacks
except ImportError:  # before scikit-learn 1.9
    CallbackSupportMixin, with_callbacks = type("NoCallbacks", (), {}), lambda fit: fit

__all__ = ["CallbackSupportMixin", "Tasks", "are_set", "with_callbacks"]


def are_set(estimator: Any) -> bool:
    return bool(getattr(estimator, "_skl_callbacks", None) or hasattr(estimator, "_parent_callback_ctx"))


class Tasks:
    """An Observer. The solver has no intercept until it ends, so a callback that asks for the estimator after
    some iterations gets a separate fit with that limit, from `attributes_after`."""

    def __init__(
        self, estimator: Any, model: Model, data: dict[str, Any], attributes_after: Callable[[int], dict[str, Any]]
    ) -> None:
        self._model, self._attributes_after = model, cache(attributes_after)
        self._arguments = {"estimator": estimator, **data}
        self._fit = estimator._init_callback_context(max_subtasks=model.max_iter)
        self._done, self._stopped = 0, False
        self._fit.call_on_fit_task_begin(**self._arguments)

    def __call__(self, x: Any, objective: float, gap: float, size: float, steps: int, products: int) -> bool:
        self._reach(self._model.iterations(steps + 1, False) - 1)
        return self._stopped

    def _reach(self, iterations: int) -> None:
        while self._done < iterations and not self._stopped:
            task = self._fit.subcontext(task_name="iter")
            task.call_on_fit_task_begin(**self._state())
            self._done += 1
            self._stopped = task.call_on_fit_task_end(**self._state())

    def _state(self) -> dict[str, Any]:
        return self._arguments | {"reconstruction_attributes": partial(self._attributes_after, self._done)}

    def finish(self, iterations: int) -> None:
        self._reach(iterations)
        self._fit.call_on_fit_task_end(reconstruction_attributes={}, **self._arguments)
