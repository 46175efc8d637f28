"""A model describes each of its fields by a `Variable`."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Variable:
    """A variable describes a field by its diffusivity and by two values that start a spiral.

    The tip is where the first two variables are at their `tip` levels, by default midway between `rest` and `excited`.
    With `bounds` (lowest, highest), a value that a step takes past a bound is put back on that bound.
    """

    diffusion: float
    rest: float
    excited: float
    tip: float | None = None
    bounds: tuple[float, float] | None = None

    @property
    def level(self) -> float:
        """Return the variable's value at the tip."""
        return (self.rest + self.excited) / 2 if self.tip is None else self.tip

    @property
    def span(self) -> float:
        """Return the excited value minus the resting value."""
        return self.excited - self.rest

    @property
    def stays_near_rest(self) -> bool:
        """Return whether the span is under a tenth of the resting value, as is typical of a concentration."""
        return abs(self.span) < abs(self.rest) / 10
