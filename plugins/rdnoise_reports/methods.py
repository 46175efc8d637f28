"""Describe a study's methods, in words and as the command that repeats the study."""

from collections.abc import Iterator, Mapping
from typing import Any

from rdnoise import Result
from rdnoise.reporting import Line, command_line

from .lifetimes import has_lifetimes
from .tissue_words import in_words

_NOT_FOR_CONVERGE = ("runs", "tracker", "estimator", "observe", "predictor")

_SCHEMES = {
    "euler": "the Euler–Maruyama method with a five-point Laplacian",
    "split": "splitting each step into diffusion of fourth order, noise, and kinetics by the midpoint rule",
}


def methods(result: Result) -> Iterator[Line]:
    facts = result.attributes
    study = facts["study"]
    if result.runs_counted > study["runs"]:  # all that the store holds
        sigmas = {"sigma": [level.sigma for level in result.levels]} if "sigma" in study else {}
        study = study | sigmas | {"runs": max((level.runs for level in result.levels), default=study["runs"])}
    identity = facts["identity"]
    model = facts["model"]["name"]
    if parameters := ", ".join(f"{name} = {_value_in_words(value)}" for name, value in study["parameters"].items()):
        model += f" ({parameters})"
    medium = f"a {study['shape']} of {study['size']} cells across"
    if "height" in study:
        medium = f"a rectangle of {study['size']} × {round(study['height'] / study['dx'])} cells"
    if study["follow"]:
        medium = f"a disk {result.cells_across} cells across that followed the tip, cut from {medium}"
    if "thickness" in study:
        medium += f", in {round(study['thickness'] / study['dx'])} layers"
    is_tissue = "medium" in facts
    if in_words(study):
        medium += f", with {in_words(study)}"
    noise = result.noise or ""
    if settings := noise_settings(study):
        noise += " with " + " and ".join(f"{name} = {value}" for name, value in settings.items())
    if study.get("distribution") in ("uniform", "log-normal"):
        noise += f", in a {study['distribution']} distribution"
    if study.get("distribution") == "eight-point":
        noise += ", drawn from eight values that have a normal number's first five moments"
    tracked = "the tip, and the phase at fixed points about it the angle," if is_tissue else "the tip and the angle"
    tracker = identity.get("tracker", study["tracker"])  # the identity has a name where the study has a file
    tracking = (
        f"The tracker {tracker} gave {tracked} every {identity['frame_interval']:g}, and the estimator "
        f"{result.estimator} gave Ω from the runs that kept their spiral."
    )
    start = {0: "rest", 1: "one spiral"}.get(count := facts["spiral"].get("count", 1), f"{count} spirals")
    sentences = [
        f"We stepped the model {model} by {_SCHEMES[study.get('scheme', 'euler')]}, in {study['dtype']}, with "
        f"dt = {study['dt']:g} and dx = {study['dx']:g}, on {medium}, with no flux across its edge.",
        f"The noise was {noise}. {meaning_of_sigma(facts['noise'], study)}" if noise else "There was no noise.",
        f"Each level had up to {study['runs']} runs of duration {study['duration']:g} from {start}, with "
        f"the seed {study['seed']}.",
        *(_on_all_spirals(facts) if "all_spirals" in facts else [tracking]),
        "Errors are one standard error, from the spread between runs.",
        *_on_the_slope_and_the_tissue(study, has_spirals=count > 0),
        f"The store was made by rdnoise {facts['versions']['rdnoise']}, and the last backend was {result.backend}.",
    ]
    if "plugins" in facts:
        sentences.append(_on_the_plugins(facts["plugins"]))
    if has_lifetimes(result):
        sentences.append(
            "Lifetimes follow Kaplan and Meier, with the runs that outlasted the study as censored. The rate of loss "
            "is the number of losses over the time for which the spirals lasted."
        )
    if "thickness" in study:
        section = "a cut through the wall" if facts["spiral"].get("section") == "upright" else "the middle layer"
        sentences.append(f"The Laplacian had a term along z too. Tips and angles were followed in {section}.")
    if "keep_going" in study:
        sentences.append("Runs went on after they had lost their spiral, for the observables.")
    if "rush-larsen" in (feature["name"] for feature in facts.get("features", ())):
        sentences.append("Gates took Rush–Larsen steps.")
    if count == 1 and not facts["spiral"].get("settled", True):
        first, marker = (facts["model"]["variables"][index] for index in (0, facts["spiral"]["marker"]))
        sentences.append(f"The spiral was taken after its first few turns, and {first} and {marker} marked its tip.")
    if facts["spiral"].get("deforms"):
        sentences.append("The spiral deforms as it turns, so the tracker counted its turns by the phase about the tip.")
    for quantity, unit in (("Times", facts["model"]["time_unit"]), ("Lengths", facts["model"]["length_unit"])):
        if unit:
            sentences.append(f"{quantity} are in {unit}.")
    yield Line(" ".join(sentences))
    if study["model"].startswith("<class"):
        yield Line("The model was a Python class. Put it in a file, and name that file in this command:")
    is_own = any((each["kind"], each["name"]) == ("estimator", result.estimator) for each in facts.get("plugins", ()))
    command = command_line("study", study if is_own else study | {"estimator": result.estimator})
    yield Line(command, "command")
    if "<class" in command.replace(study["model"], ""):
        yield Line("<class …> stands for a plugin that was given in Python. Put it in a file, and name that file.")
    if "<array>" in (*study.values(), *study["parameters"].values()):
        yield Line("<array> stands for one that was given in Python. The store has it, in an array named source_….")
    if not (is_tissue or "tip_at" in study or study.keys() & {"keep_going", "probe"} or is_white_in_space(facts)):
        yield Line(
            "These numbers hold for one grid. This command finds their limits on fine grids, and this one's error:"
        )
        options = {name: value for name, value in study.items() if name not in _NOT_FOR_CONVERGE}
        yield Line(command_line("converge", options | {"no_follow": not study["follow"]}), "command")


def _on_all_spirals(facts: Mapping[str, Any]) -> Iterator[str]:
    for number, each in enumerate(facts["identity"].get("stimulus", {}).values(), 1):
        lasting = f" for {each['lasting']:g}" if each["lasting"] else ""
        again = f", every {each['every']:g}" if each["every"] else ""
        again += f", {each['count']} times" if each["count"] else ""
        given = facts["study"]["stimulus"][number - 1]
        yield f"Stimulus {number} ({given}) began at {each['at']:g} and acted on {each['variable']}{lasting}{again}."
    yield f"The fields were examined every {facts['identity']['frame_interval']:g}."
    if facts["all_spirals"]["phases"]:
        yield "The runs began at phases of the turn that were spread evenly."
    if facts["spiral"].get("count", 1):
        yield (
            "Each tip that lasted a turn was a spiral, and a run had ended once it had none. The intervals of that "
            "share are Clopper and Pearson's. Ω is from the runs whose first spiral lasted and kept its own rhythm."
        )


def noise_settings(study: Mapping[str, Any]) -> dict[str, str]:
    """Return the correlations and the options of a study's noise, by their names in words."""
    given = {name: study[name] for name in ("correlation_length", "correlation_time") if name in study}
    given |= study.get("noise_option", {})
    return {name.replace("_", " "): _value_in_words(each) for name, each in given.items()}


def _value_in_words(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def _on_the_plugins(plugins: list[dict[str, str]]) -> str:
    by_package: dict[str, list[str]] = {}
    for each in plugins:
        package = f"{each['package']} (version {each['version']})"
        by_package.setdefault(package, []).append(f"the {each['kind']} {each['name']}")
    return " ".join(f"From {package} came {', '.join(names)}." for package, names in by_package.items())


def _on_the_slope_and_the_tissue(study: Mapping[str, Any], has_spirals: bool) -> Iterator[str]:
    if "noise" in study and has_spirals:
        yield (
            "The law is the first of σ², σ and a free power that Welch's test does not reject at 1%, with σ first "
            "under frozen noise. The slope is the line in σ² through ω0 with equal weights, and its sign is judged by "
            "Student's t at 95%."
        )
    if "anisotropy" in study:
        yield "Diffusion followed the fibres, by linear finite elements in place of that Laplacian."
    if "fibrosis" in study:
        yield (
            f"Fibrosis took cells out, with no flux into them, in a texture of length {study['texture_length']:g}. "
            "Each run had its own pattern, which was the same at every level."
        )
        if "noise" in study and has_spirals:
            yield "The slope is that of the changes within a pattern, and its error allows for the levels' correlation."


def is_white_in_space(attributes: Mapping[str, Any]) -> bool:
    """Return whether a store's noise is independent from cell to cell, and so has no limit on fine grids."""
    noise = attributes["noise"]
    return not (noise["uniform"] or noise.get("field") or "correlation_length" in attributes["study"])


def meaning_of_sigma(noise: Mapping[str, Any], study: dict[str, Any]) -> str:
    """Return a sentence on what σ means in a study, from the attributes of the study's store."""
    if noise.get("channels"):
        return "σ is 1/√N, for N channels of each kind in a cell of the model's own grid."
    if sources := noise.get("sources"):
        return f"σ is the strength of each of the {sources} independent sources. Scaling: {study['scaling']}."
    if noise.get("field"):
        return f"The noise's plugin gives its field, which σ scales. Scaling: {study['scaling']}."
    if noise["parameter"]:
        return f"σ is the standard deviation of {noise['parameter']}."
    scaling = f"{study['scaling']} scaling, with ℓ = {noise['reference_length']:g} and τ = {noise['reference_time']:g}"
    if noise["memory"] == "white":
        sense = "Itô" if study["calculus"] == "ito" else "Stratonovich"
        return f"The noise is white in time, in {sense}'s sense ({scaling})."
    who = "The whole medium gets one" if noise["uniform"] else "Each cell gets its own"
    kind = "fixed random" if noise["memory"] == "frozen" else "changing"
    return f"{who} {kind} rate, with the standard deviation {noise['amplitude']:.4g} σ times the coupling ({scaling})."
