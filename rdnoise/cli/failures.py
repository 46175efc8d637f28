"""This module saves a picture of what happens when there is no spiral to measure."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..runtime.errors import NoSpiralError, RdnoiseError
from ..runtime.progress import Progress
from .folders import default_name
from .output import working


@contextlib.contextmanager
def simulating(
    model: str, options: dict[str, Any], after_interrupt: str = "", *, draw: bool = True, snapshot: str | None = None
) -> Iterator[Progress]:
    """Act as `working` does. If there is no spiral, `draw` a filmstrip, and save the last frame as `snapshot`."""
    with working(after_interrupt) as progress:
        try:
            yield progress
        except NoSpiralError as error:
            if error.evidence is None or not (draw or snapshot):
                raise
            from .. import drawing
            from ..storage.filmstrip import Filmstrip

            progress("Drawing what happens", 0, 0)
            name = Path(model).stem[:40]
            path = Path(default_name(name, model, options, "filmstrip") + ".png")
            strip = Filmstrip.of(error.evidence)
            sentences = [str(error)]
            try:
                if draw:
                    drawing.save(drawing.filmstrip(strip, name), path)
                    sentences.append(f"Filmstrip: {path}")
                if snapshot:
                    drawing.save(drawing.last_frame(strip), Path(snapshot))
                    sentences.append(f"Snapshot: {snapshot}")
            except RdnoiseError as second:
                sentences.append(f"There is no picture of it: {second}")
            raise NoSpiralError("\n".join(sentences)) from error


@contextlib.contextmanager
def picturing_refusal(file: str, folder: Path | None) -> Iterator[None]:
    """If a movie is refused, save a picture of what was seen in the `folder`, unless the folder is None."""
    try:
        yield
    except NoSpiralError as error:
        if error.evidence is None or folder is None:
            raise
        from .. import drawing

        path = folder / "refused.png"
        try:
            drawing.save(error.evidence.draw(file), path)
        except RdnoiseError as second:
            raise NoSpiralError(f"{error}\nThere is no picture of it: {second}") from error
        raise NoSpiralError(f"{error}\nWhat was seen: {path}") from error
