"""This module describes where a run first diverged, and what the user can do about it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Divergence:
    """A divergence names the first `variable` that ran away or became undefined, and the `time` by which it did."""

    variable: str
    time: float

    undefined_at: float | None = None
    """If nothing had yet run away, a formula must have been undefined at this value of the variable, a step earlier."""

    cause: str | None = None
    """The cause is `step` if shorter steps under the same noise succeed, `equations` if they fail too, or None."""

    @property
    def event(self) -> str:
        if self.undefined_at is None:
            return f"{self.variable} ran away by t = {self.time:.4g}"
        return f"{self.variable} became undefined at t = {self.time:.4g}, from the value {self.undefined_at:.6g}"

    def remedy(self, dt: float) -> str:
        if self.cause == "step":
            return f"Shorter steps prevent that, so use --dt {dt / 4:g}."
        if self.cause == "equations" and self.undefined_at is None:
            return "It does so with far shorter steps too: the equations themselves have no limit there."
        if self.undefined_at is None:
            return f"The equations may have no limit there, or may need a shorter step, such as --dt {dt / 4:g}."
        return (
            "A root, logarithm or quotient in its rate or its coupling does not hold there. Keep the variables in "
            "range, as in rd.Variable(bounds=(0, 1)), or guard the formula with maximum(…, 0)."
        )
