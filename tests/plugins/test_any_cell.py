"""Small cells, each with one trait of the published ones, against the same cell without it and against SciPy."""

from pathlib import Path

import myokit
import numpy as np
import pytest

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise.problem.tracing import evaluate
from rdnoise.runs.cables.plane_wave import cable_of
from rdnoise.runtime.progress import silent
from rdnoise.workflows.resolving import resolve
from rdnoise_backends.gpu import OpenCL
from workbench import LUO_RUDY, document, need, refusal, stepped


def cell(states=None, equations="", current="0", rest=-85, span=110, name="cell"):
    """Mitchell and Schaeffer's cell (Bull. Math. Biol. 65, 767), with further equations and a further current."""
    initial = {"V": rest, "h": 1} | (states or {})
    text = "\n".join(
        [
            "[[model]]",
            *(f"c.{state} = {value}" for state, value in initial.items()),
            "[c]",
            "t = 0 in [ms] bind time",
            "tau_close = 30 in [ms]",
            f"v = (V - ({rest})) / ({span})",
            f"dot(V) = ({span}) * (h * v^2 * (1 - v) / 0.3 - v / 6 + {current}) in [mV] label membrane_potential",
            "dot(h) = if(v < 0.13, (1 - h) / 120, -h / tau_close)",
            equations,
        ]
    )
    Path(f"{name}.mmt").write_text(text + "\n", "utf-8")
    return f"{name}.mmt"


def wave(file, **options):
    result = rd.Wave(file, dx=0.25, **options).run()
    return result.speed, result.apd


def chain(total=1):
    states = {"shut": 0.5 * total, "open": 0.25 * total, "spent": 0.25 * total}
    equations = "a = 900 * exp(v)\ndot(shut) = 700 * open - a * shut + 0.1 * spent\n"
    equations += "dot(open) = a * shut - 700 * open - 0.3 * open\ndot(spent) = 0.3 * open - 0.1 * spent"
    return {"states": states, "equations": equations, "current": "-1e-7 * open * v"}


NESTED = "\n".join(["n0 = v", *(f"n{n + 1} = n{n} / (2 + n{n}^2)" for n in range(40))])
TRAITS = {
    "a constant and a state in one condition": {"equations": "on = 0", "current": "if(on > 0 and v > 0.5, -1, 0)"},
    "a threshold that a constant moves": {"equations": "on = 0", "current": "if(v > 2 + if(on > 0, 1, 0), -1, 0)"},
    "a constant beyond float32": {"equations": "never = 1e100", "current": "-v / (never + v)"},
    "a voltage from rest": {"rest": 0},
    "a voltage counted downwards": {"rest": 0, "span": -110},
    "forty terms that are each used twice": {"equations": NESTED, "current": "-1e-7 * n40"},
    "a fast chain": chain(),
    "a buffer that is fast only during the beat": {
        "states": {"ion": 0.001, "held": 0.001},
        "equations": "flux = (0.1 + 5000 * v^2) * (ion * (1 - ion) - held)\n"
        "dot(ion) = 0.01 * v - ion / 5 - flux\ndot(held) = flux",
        "current": "-1e-7 * ion * v",
    },
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("trait", TRAITS)
def test_a_trait_that_carries_no_current_leaves_the_wave_as_it_is(trait):
    result = rd.Wave(cell(**TRAITS[trait]), dx=0.25).run()
    plain = rd.Wave(cell(name="plain"), dx=0.25).run()
    assert (result.speed, result.apd, result.dt) == pytest.approx((plain.speed, plain.apd, plain.dt), rel=2e-3)


@pytest.mark.parametrize(
    "backend", ["numpy", *(pytest.param(each, marks=pytest.mark.slow) for each in ("numba", "opencl"))]
)
def test_every_function_has_myokits_value(backend):
    need(backend == "opencl" and OpenCL.unavailable())
    terms = "asin(0.9 * v) + 2 * acos(0.9 * v) + 3 * atan(9 * v - 4) + V // 7.1 + V % 7.1"
    terms += " + floor(7.3 * v + 0.01) + 2 * ceil(5.7 * v + 0.01)"
    file = cell({"sum": 0}, f"dot(sum) = {terms}")
    start = np.zeros((3, 16, 16))
    start[0] = np.linspace(-84, 24, 16)
    (fields,) = stepped(file, None, 0, start, 1, size=16, shape="square", backend=backend)
    model = myokit.load_model(file)
    expected = [model.evaluate_derivatives([voltage, 0, 0])[2] for voltage in start[0, 0]]
    np.testing.assert_allclose(fields[2, 0] / 0.02, expected, rtol=1e-12)


def test_a_constant_that_is_an_initial_value_is_a_parameter():
    file = cell({"h": "c.h0 / 2"}, "h0 = 2")
    assert Problem.of(Options(file, parameters={"h0": 1.6})).system.variables[1].rest == 0.8


def test_a_fast_gate_that_begins_far_from_rest_is_put_there_and_no_other_state_is():
    equations = "dot(fast) = 0.9 - fast\ndot(near) = 0.9 - near\ndot(slow) = (0.9 - slow) / 50\ndot(led) = h - led"
    problem = Problem.of(Options(cell({"fast": 0.1, "near": 0.6, "slow": 0.1, "led": 0.1}, equations)))
    assert [each.rest for each in problem.system.variables[2:]] == pytest.approx([0.9, 0.6, 0.1, 0.1])
    assert "c.fast begins at its resting value of 0.9, and not at 0.1" in problem.notes[0]


@pytest.mark.parametrize("total", [0.01, 100])
def test_a_chain_whose_sum_is_far_from_1_is_refused_by_name(total):
    assert f"shut, open, spent sum to {total:g}" in refusal("wave", cell(**chain(total)))


@pytest.mark.parametrize("scheme", ["euler", pytest.param("split", marks=pytest.mark.slow)])
def test_a_fast_chain_keeps_the_files_sum_and_its_signs_in_float32(scheme):
    cable = cable_of(Problem.of(Options(cell(**chain(0.9)), scheme=scheme)))
    shares = cable.single_cell(0.02, "float32").beat(cable.rest, [1] * 50 + [1000] * 50)[:, 2:]
    assert shares.min() > 0
    assert np.ptp(shares[:, 0]) > 0.05
    np.testing.assert_allclose(shares.sum(axis=1), 0.9, atol=3e-7)


@pytest.mark.slow
def test_a_cell_that_needs_more_digits_or_a_shorter_step_gets_them():
    rounded = cell({}, "big = 3000", "((v + big)^2 - big^2 - 2 * big * v - v^2) / 100", name="rounded")
    assert resolve(rd.Wave(rounded, dx=0.25), silent).dtype == "float64"
    assert wave(rounded) == pytest.approx(wave(cell()), rel=1e-3)
    assert resolve(rd.Wave(cell(), dx=0.25), silent).dtype == "float32"
    clamped = cell(current="-if(v > 0.8, 300 * (v - 0.8), 0)", name="clamped")
    assert wave(clamped) == pytest.approx(wave(clamped, dt=0.001), rel=0.02)


@pytest.mark.slow
def test_a_divergence_names_its_variable():
    assert "first in runaway" in refusal("wave", cell({"runaway": 1}, "dot(runaway) = runaway^2"))


@pytest.mark.slow
def test_a_cell_that_beats_by_itself_has_a_wave_or_is_told_apart_from_one_that_does_not_conduct():
    slow = cell({"fuse": 0}, "dot(fuse) = if(v < 0.5, 1 / 100, -fuse)", "if(fuse > 1, 0.1, 0)", name="slow")
    assert wave(slow) == pytest.approx(wave(cell()), rel=0.01)
    assert "fire by themselves" in refusal("wave", cell(current="0.02 * h", name="fast"), "--dx", 0.25)
    assert "dies out" in refusal("wave", cell(current="-v", name="dead"), "--dx", 0.25)


def test_a_drug_scales_the_files_own_value_in_every_command():
    file = cell()
    for kind in (rd.Wave, rd.Simulation, rd.Convergence, rd.Theory):
        for formula in ("0.5*tau_close", "0.5*c.tau_close"):
            problem = Problem.of(kind(file, parameters={"tau_close": formula}, backend="numpy"))
            assert (vars(problem.model)["c.tau_close"], problem.system.medium.even) == (15, True)
    assert {"name": "c.tau_close", "value": 30, "unit": "ms"} in document("parameters", file)["parameters"]


def test_a_sweep_of_a_factor_is_one_of_the_values():
    by_factor = document("wave", "barkley", "--size", 64, "--vary", "b*=0.5:2:2")["points"]
    by_value = document("wave", "barkley", "--size", 64, "--vary", "b=0.025:0.1:2")["points"]
    assert [each["speed"] for each in by_factor] == [each["speed"] for each in by_value]
    assert "a factor changes nothing" in refusal("wave", "oregonator", "--vary", "phi*=0.5:2:2")


@pytest.mark.slow
def test_ten_beats_of_a_cell_have_scipys_apd():
    from scipy.integrate import solve_ivp

    cable = cable_of(resolve(rd.Wave(LUO_RUDY, dx=0.25), silent))
    system, times = cable.system, np.arange(1, 501.0)
    state = cable.rest
    for _ in range(10):
        start = [20, *state[1:]]
        beat = solve_ivp(
            lambda t, y: evaluate(system, system.rates, y),
            (0, 1000),
            start,
            "BDF",
            [*times, 1000],
            vectorized=True,
            rtol=1e-6,
            atol=1e-9,
        )
        state = beat.y[:, -1]
    ours = cable.single_cell(system.grid.dt, cable.dtype).beat(
        cable.paced_cell(9, 1000), [round(1 / system.grid.dt)] * 500
    )
    apds = [np.argmax(voltage < -72) for voltage in (ours[:, 0], beat.y[0])]
    assert apds[0] == pytest.approx(apds[1], rel=0.005)
    assert apds[0] > 300


@pytest.mark.slow
def test_the_points_of_a_sweep_share_the_shortest_measured_step():
    file = cell({}, "clamp = 1", "-if(v > 0.8, clamp * (v - 0.8), 0)")
    sweep = rd.Sweep(rd.Wave(file, dx=0.25), "clamp*", [1, 300]).run()
    assert sweep.points[0]["dt"] == sweep.points[1]["dt"] < rd.Wave(file, dx=0.25).run().dt
    assert rd.Sweep(rd.Wave(file, dx=0.25), "clamp*", [1]).run().folder == sweep.folder
