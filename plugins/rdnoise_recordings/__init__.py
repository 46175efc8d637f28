"""Reads users' files, and measures the spirals and the speeds in them."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import rdnoise as rd

from .formats.readers import Arrays, Folders, Micam, Pictures, Tiff, Video


class Recordings(rd.Analyst):
    """The spiral in a tip file or a movie, and the speed with no noise from a table of speeds."""

    name = "recordings"

    def track(self, path: Path, options: rd.TrackOptions, progress: rd.Progress) -> rd.Measurement:
        from .measuring import measure

        return measure(path, options, progress)

    def extrapolate(self, source: Any, columns: Mapping[str, str]) -> rd.Extrapolation:
        from .extrapolating import extrapolate

        return extrapolate(source, columns)


class RecordingReports(rd.Report):
    """The words and pictures of a recording's measurement, and of an extrapolation."""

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
