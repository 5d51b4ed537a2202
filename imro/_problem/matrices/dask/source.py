"""A Dask array or frame as a task graph, with the scheduler that runs it. Dask's configuration is only read."""

from collections.abc import Mapping, Sequence
from typing import Any
from uuid import uuid4

import numpy as np
from dask.array.optimization import optimize
from dask.base import get_scheduler
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer

from ...._inputs.arrays import Array, working_dtype
from ...._inputs.frames import common_dtype
from .chunks import Signature

Tasks = dict[Any, tuple[Any, ...]]

_MESSAGE_BYTES = 4_000_000  # of arrays in one message to a cluster; by default, Dask warns from 10 MB
_SMALL_BYTES = 1000  # an array that is never worth a message of its own


class Source:
    def __init__(self, name: str, collection: Any) -> None:
        is_frame = not hasattr(type(collection), "chunks")
        if collection.ndim != 2:
            shape = "one dimension" if is_frame else f"shape {collection.shape}"
            raise ValueError(f"{name} must be a matrix or an operator, but has {shape}")
        self.name = name
        self.dtype = common_dtype(collection.dtypes) if is_frame else _entry_dtype(name, collection.dtype)
        self.entry_bytes = self.dtype.itemsize if is_frame else max(self.dtype.itemsize, collection.dtype.itemsize)
        self.signatures: dict[tuple[int, int], Signature] = {}  # of the chunks that have been read
        if hasattr(type(collection), "expr"):
            collection = collection.optimize()  # a planned query has its final keys and chunks only then
        self.keys = [[key] if is_frame else key for key in collection.__dask_keys__()]
        self._get: Any = get_scheduler(collections=[collection])  # type: ignore[no-untyped-call]
        owner = getattr(self._get, "__self__", None)
        self._client: Any = owner if hasattr(owner, "scatter") else None
        self._take_graph(collection)
        sizes = ((np.nan,) * len(self.keys), (len(collection.columns),)) if is_frame else collection.chunks
        self.heights, self.widths = self._known(*sizes)

    def _take_graph(self, collection: Any) -> None:
        graph = collection.__dask_graph__()
        if isinstance(graph, HighLevelGraph):
            self._outputs = set(collection.__dask_layers__())
        else:
            self._outputs = {"source"}
            graph = HighLevelGraph({"source": graph}, {"source": set()})
        self._layers: dict[str, Any] = dict(graph.layers)
        self._dependencies = graph.dependencies
        if self._client is not None:
            self._send_data(graph.cull(set(flatten(self.keys))))  # type: ignore[no-untyped-call]

    def _send_data(self, needed: HighLevelGraph) -> None:
        """Data inside the graph, as from_array leaves it, would travel with every pass. Send it once.

        It goes as tasks, which the scheduler can repeat. Scattered data would be lost with its worker.
        """
        layers = {name: layer for name, layer in self._layers.items() if isinstance(layer, MaterializedLayer)}
        wanted = needed.get_all_external_keys()
        for name, layer in layers.items():
            data = {key: node for key, node in layer.items() if key in wanted and _holds_array(node)}
            if data:
                futures = self._client.get(data, list(data), sync=False)
                self._layers[name] = MaterializedLayer({**layer, **dict(zip(data, futures, strict=True))})

    def _known(self, heights: Sequence[Any], widths: Sequence[Any]) -> tuple[Sequence[int], Sequence[int]]:
        """The sizes of the chunks, where one pass finds those that Dask does not know."""
        if np.isnan(heights).any():
            heights = [shape[0] for shape in self._shapes([band[0] for band in self.keys])]
        if np.isnan(widths).any():
            widths = [shape[1] for shape in self._shapes(self.keys[0])]
        return [int(size) for size in heights], [int(size) for size in widths]

    def _shapes(self, keys: Sequence[Any]) -> list[Any]:
        name = f"imro-shape-{uuid4().hex}"
        tasks: Tasks = {(name, number): (np.shape, key) for number, key in enumerate(keys)}
        return self.run(name, tasks, list(tasks))

    def run(self, name: str, tasks: Tasks, keys: list[Any]) -> list[Any]:
        """The results of some of these tasks, which may refer to the chunks by their keys."""
        layer = tasks if self._client is None else self._with_arrays_sent(tasks)
        graph = HighLevelGraph({**self._layers, name: layer}, {**self._dependencies, name: self._outputs})
        # This drops the chunks that are not needed, and fuses each read with its work.
        return list(self._get(optimize(graph, keys), keys))  # type: ignore[no-untyped-call]

    def _with_arrays_sent(self, tasks: Tasks) -> Mapping[Any, Any]:
        """Vectors travel inside the tasks, unless that makes a graph so large that Dask warns of it."""
        parts = (part for task in tasks.values() for part in task if isinstance(part, np.ndarray))
        arrays = {id(part): part for part in parts if part.nbytes > _SMALL_BYTES}
        if sum(array.nbytes for array in arrays.values()) <= _MESSAGE_BYTES:
            return tasks
        futures = {identity: self._send(array) for identity, array in arrays.items()}
        return {key: tuple(futures.get(id(part), part) for part in task) for key, task in tasks.items()}

    def _send(self, array: Array) -> Any:
        pieces = np.array_split(array, -(-array.nbytes // _MESSAGE_BYTES))
        futures = [self._client.submit(np.asarray, piece, pure=False) for piece in pieces]
        return futures[0] if len(futures) == 1 else self._client.submit(np.concatenate, futures, pure=False)


def _entry_dtype(name: str, dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The array of a mixed frame holds objects. Each read checks that they are real numbers."""
    return np.dtype(np.float64) if dtype.kind == "O" else working_dtype(name, dtype)


def _holds_array(node: Any) -> bool:
    """Whether a node of a graph is an array or a frame, bare or in Dask's wrapper, rather than a task."""
    return hasattr(node, "shape") or hasattr(getattr(node, "value", None), "shape")
