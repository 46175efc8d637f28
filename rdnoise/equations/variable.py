"""What a model says of each of its fields."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Variable:
    """One field: its diffusivity, and two values that start a spiral.

    The tip is where the first two variables are at their `tip` levels, by default midway between `rest` and
    `excited`. With `bounds` (lowest, highest), a value that a step takes past one is put back on it.
    """

    diffusion: float
    rest: float
    excited: float
    tip: float | None = None
    bounds: tuple[float, float] | None = None

    @property
    def level(self) -> float:
        """Its value at the tip."""
        return (self.rest + self.excited) / 2 if self.tip is None else self.tip

    @property
    def span(self) -> float:
        """The excited value less the resting one."""
        return self.excited - self.rest

    @property
    def stays_near_rest(self) -> bool:
        """Whether its span is under a tenth of its resting value, as a concentration's is."""
        return abs(self.span) < abs(self.rest) / 10
