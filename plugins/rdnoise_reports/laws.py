"""Show a law of Ω − ω0 against σ, and the straight line in σ², as words, as columns and as a curve."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from rdnoise import Array, Estimate, Law, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PAPERS_LINE = "the paper's straight line"


def law_in_words(law: Law | None) -> str:
    """Return a law as text, such as "(-1.48 ± 0.05) σ"."""
    if law is None:
        return "none fits"
    power = f"σ^({law.exponent})" if law.exponent.stderr else {1: "σ", 2: "σ²"}[round(law.exponent.value)]
    return f"({law.coefficient}) {power}"


def is_straight(law: Law | None) -> bool:
    """Return whether the law is the line in σ²."""
    return law is not None and law.exponent == Estimate(2.0, 0.0)


def slope_name(laws: Iterable[Law | None]) -> str:
    """Return the name for the slopes that are shown beside these laws."""
    return "Slope of Ω against σ²" if all(map(is_straight, laws)) else f"{PAPERS_LINE.capitalize()} in σ²"


def law_columns(law: Law | None) -> dict[str, Estimate]:
    """Return a law's coefficient and exponent, by their names in a CSV file."""
    return {f"law_{name}": getattr(law, name, Estimate()) for name in ("coefficient", "exponent")}


def draw_law(axes: "Axes", law: Law, highest_square: float, base: float = 0.0, **style: Any) -> tuple[Array, Array]:
    """Draw `base` plus the law against σ², and return the points of its curve."""
    sigma = np.linspace(0, highest_square**0.5, 200)
    axes.plot(sigma**2, base + law.at(sigma), **style)
    return sigma**2, law.at(sigma)


def differs_from_published_levels(result: Result) -> bool:
    """Return whether a study's σmax differs from the σmax for which the published slope holds."""
    published = (result.published or {}).get("sigma_max")
    return bool(published) and not (result.levels and result.levels[-1].sigma == published)
