"""The search for the lam at which a rising function, known only roughly at first, is zero."""

import math

_BOLDNESS = math.log(10)  # how far a secant may reach beyond the step that a slope of 1 would give
_MARGIN = 0.02  # of the bracket: a secant that lands nearer its far end gives way to bisection


class RootSearch:
    """Secant steps in log(lam), kept within a bracket once there is one."""

    def __init__(self, slope: float) -> None:
        self._last: tuple[float, float] | None = None
        self._slope = slope
        self.forget_bracket()

    def forget_bracket(self) -> None:
        self._low, self._high = -math.inf, math.inf

    @property
    def width(self) -> float:
        return self._high - self._low

    def next_lam(self, lam: float, mismatch: float) -> float:
        place = math.log(lam)
        if self._last is not None and place != self._last[0]:
            self._slope = (mismatch - self._last[1]) / (place - self._last[0])
        self._last = place, mismatch
        if mismatch == 0:
            return lam
        self._low, self._high = (self._low, place) if mismatch > 0 else (place, self._high)
        step = min(abs(mismatch), 1 / _MARGIN) + _BOLDNESS
        if self._slope > 0:
            step = min(step, abs(mismatch) / self._slope)
        if step > (1 - _MARGIN) * self.width:
            step = self.width / 2
        return lam * math.exp(-math.copysign(step, mismatch))
