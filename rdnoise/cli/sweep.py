"""`--vary`, of `study` and `theory`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .output import RESUME, answer, working

if TYPE_CHECKING:
    from ..study import Study
    from ..theory import Theory


def sweep(
    experiment: Callable[[], "Study | Theory"],
    vary: list[str],
    out: str | None,
    json: bool,
    no_report: bool = False,
    **crew: Any,
) -> None:
    with working(RESUME) as progress:
        from ..sweep import Sweep

        if len(vary) > 1:
            raise InputError("a sweep varies one parameter. For a map, repeat it with -p for the other.")
        curve = Sweep.parse(experiment(), vary[0]).run(out, progress=progress, **crew)
        page = None if no_report else curve.report(curve.folder)
    answer(curve, json, folder=curve.folder, report=page)
