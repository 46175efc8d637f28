"""Describe an uneven medium in words."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

KEY = (
    "Pink marks scars and fibrosis, and paler pink weaker conduction. Strokes show the fibres, and dotted lines the "
    "levels of a parameter. A green line goes round an electrode."
)


def in_words(study: Mapping[str, Any]) -> str:
    """Return the medium that a study's options describe, such as "a scar and 10% diffuse fibrosis"."""
    *others, last = list(_parts(study)) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def _parts(study: Mapping[str, Any]) -> Iterator[str]:
    if "tissue" in study:
        yield f"the map {Path(study['tissue']).name}"
    if scars := study.get("scar"):
        yield "a scar" if len(scars) == 1 else f"{len(scars)} scars"
    if "anisotropy" in study:
        fibres, unit = study.get("fibres", 0), " rad" if study.get("fibres_unit") == "radians" else "°"
        if isinstance(fibres, str):
            direction = f"from {Path(fibres).name}" if Path(fibres).is_absolute() else f"at {fibres}"
        else:
            direction = f"at {fibres:g}{unit}"
        yield f"fibres {direction} (anisotropy {study['anisotropy']:g})"
    if varying := [name for name, value in study["parameters"].items() if isinstance(value, str)]:
        yield f"varying {', '.join(varying)}"
    if stimuli := study.get("stimulus"):
        yield "a stimulus" if len(stimuli) == 1 else f"{len(stimuli)} stimuli"
    if "fibrosis" in study:
        yield f"{100 * study['fibrosis']:g}% {study['texture']} fibrosis"
