"""Every pair of options works, or is refused with its reason."""

import itertools
import math
import random

import pytest

import rdnoise as rd
from rdnoise_backends.gpu import OpenCL
from workbench import ROOT, need

FACTORS = {
    "scheme": {"euler": {}, "split": {"scheme": "split"}},
    "medium": {
        "even": {},
        "scar": {"scar": (0, 0, 1.5), "duration": 16},  # the scar takes two turns to capture the spiral
        "fibres": {"fibres": 30, "anisotropy": 1.5},
        "fibrosis": {"fibrosis": 0.03},
    },
    "noise": {
        "temporal": {"noise": "temporal:additive"},
        "frozen": {"noise": "spatial:additive", "correlation_length": 0.6, "sigma": 2e-3},
        "white": {"noise": "spatiotemporal:multiplicative", "sigma": 0.1},
        "two with a signal": {"noise": ["telegraph:additive", "spatial:multiplicative"], "correlation_time": 0.5},
    },
    "model": {
        "built-in": {"model": "barkley"},
        "file": {"model": ROOT / "examples" / "my_model.py"},
        "gated": {"model": "barkley", "gates": "rush-larsen"},
    },
    "tracker": {name: {"tracker": name} for name in ("phase-defect", "isoline")},
    "estimator": {
        name: {"estimator": name} for name in ("second-half", "control-variates", "state-variates", "theory-variates")
    },
    "backend": {name: {"backend": name} for name in ("numba", "numpy", "opencl")},
    "edge": {"fixed": {}, "follow": {"follow": True}, "rectangle": {"height": 22.5}},
    "vary": {"one point": {}, "parameter": {"vary": ("b", [0.04, 0.05])}, "option": {"vary": ("duration", [15, 16])}},
}
OPTIONS = {value: options for values in FACTORS.values() for value, options in values.items()}
IN_TISSUE = ("scar", "fibres", "fibrosis")

REFUSED = {(medium, "follow"): "this tissue is fixed in space" for medium in IN_TISSUE}


def cost(values):
    """Roughly the seconds that a test takes: some to compile, and more for its points, its cells and its backend."""
    return 5 + math.prod(
        {"parameter": 2, "option": 3, "scar": 4, "numpy": 3, "opencl": 3}.get(each, 1) for each in values
    )


def combinations():
    """Few choices of a value for each factor, which between them hold each pair that is not refused."""
    chance = random.Random(0)
    wanted = {pair for factors in itertools.combinations(FACTORS.values(), 2) for pair in itertools.product(*factors)}
    wanted -= REFUSED.keys()
    while wanted:
        drawn = (tuple(chance.choice(list(values)) for values in FACTORS.values()) for _ in range(300))
        allowed = [each for each in drawn if REFUSED.keys().isdisjoint(itertools.combinations(each, 2))]
        best = max(allowed, key=lambda each: len(wanted.intersection(itertools.combinations(each, 2))) / cost(each))
        if not wanted.isdisjoint(itertools.combinations(best, 2)):
            wanted -= set(itertools.combinations(best, 2))
            yield best


def answers(values):
    """The JSON of each point, under noise that is just strong enough to move the tip."""
    options = {"model": "barkley", "noise": "temporal:additive", "width": 19.2, "duration": 8, "sigma": 0.01, "runs": 2}
    for value in values:
        options |= OPTIONS[value]
    vary = options.pop("vary", None)
    study = rd.Study(**options)
    return rd.Sweep(study, *vary).run("sweep").points if vary else [study.run("s.zarr").to_dict()]


@pytest.mark.slow
@pytest.mark.parametrize("values", list(combinations()), ids=", ".join)
def test_options_work_together(values):
    need("opencl" in values and OpenCL.unavailable())
    found = answers(values)
    for point in found:
        level = point["levels"][-1]
        assert level["omega"] == pytest.approx(point["omega0"], rel=0.02)
        assert level["omega"] != point["omega0"]
        assert level["stderr"] > 0
        used = {plugin["name"] for plugin in point["plugins"]}
        assert {*FACTORS["tracker"], *FACTORS["backend"]} & set(values) <= used
    # Barkley's spiral turns at 1.82 to 1.84. A few turns give that only roughly.
    # Fibrosis of 0.05 slows it by 3% on average, and two patterns scatter about that by 2%.
    tolerance = 0.06 if "fibrosis" in values else 0.03
    about_the_scar = 1.43 if {"file", "euler"} <= set(values) else 1.49  # a model's file keeps its coarse grid
    assert found[-1]["omega0"] == pytest.approx(about_the_scar if "scar" in values else 1.82, rel=tolerance)


@pytest.mark.parametrize("pair", REFUSED, ids=", ".join)
def test_a_pair_that_cannot_work_is_refused_with_its_reason(pair):
    with pytest.raises(rd.InputError, match=REFUSED[pair]):
        answers(pair)
