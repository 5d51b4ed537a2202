"""pandas' dense frames."""

from typing import Any

from ..._inputs.frames import frame_as_array, with_blanks
from .dense import Dense


class Frame(Dense):
    """The solver's first pass finds any blanks, and only then is the frame asked for their columns."""

    def __init__(self, table: Any, complex_data: bool) -> None:
        super().__init__(with_blanks("A", table), complex_data)
        self._table = table

    def check_finite(self) -> None:
        frame_as_array("A", self._table)
        super().check_finite()
