"""This module declares the types of a store's attributes. The docstring of this package says what each holds."""

import typing
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NotRequired, TypedDict

from ..interfaces.observable import ObservableFacts

# These parts have further keys, such as a study's options. The text names the keys that they always have.
_Identity = Annotated[dict[str, Any], "correlation_time frame_interval"]
_Spiral = Annotated[dict[str, Any], "tip centre motion period origin levels spans wavelength chirality direction"]
_Study = Annotated[
    dict[str, Any],
    "model parameters size dx dt shape follow scaling calculus duration seed dtype tracker estimator runs",
]


class ModelFacts(TypedDict):
    name: str
    variables: list[str]
    time_unit: str
    length_unit: str
    field_unit: NotRequired[str]


class NoiseFacts(TypedDict):
    """These facts say what σ means. Each value is None in a study with no noise."""

    reference_length: float | None
    reference_time: float | None
    uniform: bool | None
    memory: str | None
    parameter: str | None
    amplitude: float | None
    channels: NotRequired[bool]
    field: NotRequired[bool]
    sources: NotRequired[int]
    longest_memory: NotRequired[float | str]


class MediumFacts(TypedDict):
    anisotropy: float
    fibrosis: dict[str, Any] | None
    arrays: list[str]
    sources: dict[str, dict[str, str]]


class AllSpiralsFacts(TypedDict):
    """These facts describe runs that may have any number of spirals."""

    phases: bool
    stimuli: list[dict[str, Any]]


class ProbeFacts(TypedDict):
    at: list[list[float]]


class RequestAttributes(TypedDict, total=False):
    """A later request may add or replace these attributes."""

    searched: bool
    search: list[dict[str, Any]]
    published: Annotated[dict[str, Any] | None, "source sigma_max"]
    prediction: Annotated[dict[str, Any] | None, "predictor omega0 slope continuum"]
    grid_error: dict[str, float | None]
    plugins: list[dict[str, str]]
    divergence: dict[str, Any]
    notes: list[str]


class Attributes(RequestAttributes):
    format_version: int
    versions: dict[str, str]
    identity: _Identity
    study: _Study
    backend: str
    model: ModelFacts
    noise: NoiseFacts
    spiral: _Spiral
    own_size: NotRequired[bool]
    features: NotRequired[list[dict[str, Any]]]
    medium: NotRequired[MediumFacts]
    observables: NotRequired[dict[str, ObservableFacts]]
    all_spirals: NotRequired[AllSpiralsFacts]
    probes: NotRequired[ProbeFacts]
    has_a_slab_start: NotRequired[bool]


def missing_keys(attributes: Mapping[str, Any]) -> Iterator[str]:
    """Yield the required keys that these attributes lack. An optional part that is present has required keys too."""
    for part, kind in typing.get_type_hints(Attributes, include_extras=True).items():
        kind = typing.get_args(kind)[0] if typing.get_origin(kind) is NotRequired else kind
        if part in Attributes.__required_keys__ or attributes.get(part):
            is_annotated = typing.get_origin(kind) is Annotated
            keys = kind.__metadata__[0].split() if is_annotated else sorted(getattr(kind, "__required_keys__", ()))
            found = attributes.get(part)
            yield from (f"{part}.{key}" for key in keys if not isinstance(found, Mapping) or key not in found)
            if found is None:
                yield part
    if attributes["format_version"] == 2 and not (attributes.get("medium") or attributes.get("observables")):
        yield "medium"
    if "observe" in attributes["study"] and not attributes.get("observables"):
        yield "observables"
    if "probe" in attributes["study"] and not attributes.get("probes"):
        yield "probes"
    if "stimulus" in attributes["study"] and not attributes.get("all_spirals"):
        yield "all_spirals"
    has_phases = attributes.get("all_spirals", {}).get("phases")
    if "noise" not in attributes["study"] and not (has_phases or attributes.get("medium", {}).get("fibrosis")):
        yield "study.noise"
    if attributes.get("searched") and "search" not in attributes:
        yield "search"
    if "precision" in attributes["study"] and "max_runs" not in attributes["study"]:
        yield "study.max_runs"
