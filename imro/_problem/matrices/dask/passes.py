"""One pass over the chunks of a Dask array."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from . import chunks

if TYPE_CHECKING:
    from .grid import Grid

Key = tuple[str, int]

_FAN_IN = 4  # of a sum; its terms wait in the workers' memory


class Pass:
    """A graph that reads each chunk it names once."""

    def __init__(self, grid: "Grid") -> None:
        self._grid, self._source = grid, grid.source
        self._name = f"imro-{uuid4().hex}"
        self._tasks: dict[Any, tuple[Any, ...]] = {}
        self._new_signatures: dict[tuple[int, int], Key] = {}

    def read(self, place: tuple[int, int], work: Callable[..., Any], *arguments: Any) -> Key:
        """work(chunk, *arguments), for the chunk at this place in the grid."""
        source, (i, j) = self._source, place
        signature = source.signatures.get(place)
        expected = chunks.Expected(
            source.name, place, (source.heights[i], source.widths[j]), source.dtype, signature
        )
        task = partial(chunks.on_chunk, expected, work)
        key = self.join(task, [source.keys[i][j], *self._grid.changes(i, j), *arguments])
        if signature is not None:
            return key
        self._new_signatures[place] = self.join(itemgetter(1), [key])
        return self.join(itemgetter(0), [key])

    def join(self, work: Callable[..., Any], arguments: Sequence[Any]) -> Key:
        """work(*arguments), where a key stands for the result of its task."""
        key = (self._name, len(self._tasks))
        self._tasks[key] = (work, *arguments)
        return key

    def add(self, keys: Sequence[Key], combine: Callable[..., Any] = chunks.total) -> Key:
        """A sum in a fixed order, so that its bits do not depend on which task ends first."""
        while len(keys) > 1:
            keys = [self.join(combine, keys[top : top + _FAN_IN]) for top in range(0, len(keys), _FAN_IN)]
        return keys[0]

    def run(self, keys: Sequence[Key]) -> list[Any]:
        if not keys:
            return []
        results = self._source.run(self._name, self._tasks, [*keys, *self._new_signatures.values()])
        self._source.signatures.update(zip(self._new_signatures, results[len(keys) :], strict=True))
        return results[: len(keys)]
