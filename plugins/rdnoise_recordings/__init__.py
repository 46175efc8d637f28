"""This plugin reads users' files, and measures the spirals and the speeds in those files."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import rdnoise as rd

from .formats.readers import Arrays, Folders, Micam, Pictures, Tiff, Video


class Recordings(rd.Analyst):
    """This analyst measures the spiral in a tip file or a movie, and extrapolates a table of speeds to no noise."""

    name = "recordings"

    def track(self, path: Path, options: rd.TrackOptions, progress: rd.Progress) -> rd.Measurement:
        from .measuring import measure

        return measure(path, options, progress)

    def extrapolate(self, source: Any, columns: Mapping[str, str]) -> rd.Extrapolation:
        from .extrapolating import extrapolate

        return extrapolate(source, columns)


class RecordingReports(rd.Report):
    """This report shows the measurement of a recording, or an extrapolation."""

    name = "recordings"
    shows = ("measurement", "extrapolation")

    def summary(self, result: rd.Answer) -> Iterable[Any]:
        return list(importlib.import_module(f".reports.{result.kind}", __name__).summary(result))

    def details(self, result: rd.Answer) -> Iterable[Any]:
        return list(importlib.import_module(f".reports.{result.kind}", __name__).details(result))


@rd.hookimpl
def rdnoise_readers() -> list[type[rd.Reader]]:
    return [Arrays, Tiff, Pictures, Video, Micam, Folders]


@rd.hookimpl
def rdnoise_analysts() -> list[type[rd.Analyst]]:
    return [Recordings]


@rd.hookimpl
def rdnoise_reports() -> list[type[rd.Report]]:
    return [RecordingReports]
