"""Report a raw run, which was stepped without measuring a speed."""

from collections.abc import Iterator

from rdnoise import RawResult
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Picture, Table, significant, with_unit


def summary(result: RawResult) -> Iterator[Block]:
    end = with_unit(f"{result.duration:g}", result.time_unit, "{} {}")
    yield Line(f"{result.model}, to t = {end}: {result.fate or 'stepped with no tracker'}", "title")
    levels = [f"{level:.4g}" for level in result.strip.info.levels] + [""] * len(result.ranges)
    rows = [
        (name, *(significant(value, max(map(abs, extremes)) or 1) for value in extremes), level)
        for (name, extremes), level in zip(result.ranges.items(), levels, strict=False)
    ]
    yield Table(("variable", "lowest", "highest", "tip level"), rows)


def details(result: RawResult) -> Iterator[Block]:
    caption = "The first variable over time, with the lines on which the first two are at their tip levels."
    yield Picture("snapshot", caption, lambda: c.filmstrip(result.strip, result.model))
