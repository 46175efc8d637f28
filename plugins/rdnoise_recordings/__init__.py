"""This plugin reads users' files, and measures the spirals and the speeds in those files."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import rdnoise as rd

from .formats.readers import Arrays, Folders, Micam, Pictures, Tiff, Video


class Recordings(rd.Analyst):
    """This analyst measures the spiral in a tip file or a movie, and extrapolates speeds to no noise."""

    name = "recordings"

    def track(self, path: Path, options: rd.TrackOptions, progress: rd.Progress) -> rd.Measurement:
        from .gauge.by_theory import with_theory
        from .measuring import measure

        spiral = measure(path, options, progress)
        return spiral if options.model is None else with_theory(spiral, options, progress)

    def extrapolate(self, source: Any, columns: Mapping[str, str]) -> rd.Extrapolation:
        from .extrapolating import extrapolate

        return extrapolate(source, columns)

    def extrapolate_recordings(
        self, paths: Sequence[Path], options: rd.TrackOptions, progress: rd.Progress
    ) -> rd.Extrapolation:
        from .gauge.sets import extrapolate_recordings

        return extrapolate_recordings(paths, options, progress)


class RecordingReports(rd.Report):
    """This report shows the measurement of a recording, or an extrapolation."""

    name = "recordings"
    shows = ("measurement", "extrapolation")

    def summary(self, result: rd.Answer) -> Iterable[Any]:
        return list(_report_of(result).summary(result))

    def details(self, result: rd.Answer) -> Iterable[Any]:
        return list(_report_of(result).details(result))


def _report_of(result: rd.Answer) -> ModuleType:
    is_of_recordings = isinstance(result, rd.Extrapolation) and "source" in result.points[0]
    return importlib.import_module(f".reports.{'gauge_line' if is_of_recordings else result.kind}", __name__)


@rd.hookimpl
def rdnoise_readers() -> list[type[rd.Reader]]:
    return [Arrays, Tiff, Pictures, Video, Micam, Folders]


@rd.hookimpl
def rdnoise_analysts() -> list[type[rd.Analyst]]:
    return [Recordings]


@rd.hookimpl
def rdnoise_reports() -> list[type[rd.Report]]:
    return [RecordingReports]
