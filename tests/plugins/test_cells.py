"""Reading CellML and Myokit files."""

import http.server
import re
import threading
from pathlib import Path

import myokit
import myokit.formats
import numpy as np
import pytest

import rdnoise as rd
from rdnoise import testing
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise.problem.tracing import evaluate
from workbench import LUO_RUDY, refusal

TEXT = LUO_RUDY.read_text("utf-8")


def problem_of(file, noise=None, **options):
    return Problem.of(Options(file, noise, **{"backend": "numpy", "size": 16} | options))


def rates_at(file, voltage, **options):
    system = problem_of(file, **options).system
    state = np.array([voltage, *(variable.rest for variable in system.variables[1:])])
    rates = evaluate(system, system.rates, state[:, None])[:, 0]
    return dict(zip((symbol.name for symbol in system.state), rates, strict=True))


def myokits_rates(voltage):
    cell = myokit.load_model(str(LUO_RUDY))
    rates = cell.evaluate_derivatives([voltage, *cell.initial_values(True)[1:]])
    return dict(zip((state.name() for state in cell.states()), rates, strict=True))


def as_cellml(cell, version="1.0"):
    stimulus = myokit.pacing.blocktrain(period=1000, duration=2, offset=0)
    myokit.formats.exporter("cellml").model("cell.CellML", cell, stimulus, version=version)
    return "cell.CellML"


def in_seconds_and_volts():
    cell = myokit.load_model(str(LUO_RUDY))
    cell.time().convert_unit("s")
    cell.get("membrane.V").convert_unit("V")
    return as_cellml(cell)


def saved(text, encoding="utf-8"):
    Path("cell.mmt").write_text(text, encoding)
    return "cell.mmt"


FORMS = {
    "mmt": lambda: LUO_RUDY,
    "CellML 1.0": lambda: as_cellml(myokit.load_model(str(LUO_RUDY))),
    "CellML 2.0": lambda: as_cellml(myokit.load_model(str(LUO_RUDY)), "2.0"),
    "seconds and volts": in_seconds_and_volts,
    "from Notepad": lambda: saved(TEXT.replace("\n", "\r\n"), "utf-16"),
    "a stimulus by the clock": lambda: saved(TEXT.replace("i_b + i_stim", "i_b + if(clock.time % 500 < 2, -80, 0)")),
    "a smooth stimulus": lambda: saved(TEXT.replace("-80 * clock.pace", "-80 * exp(-clock.time^2)")),
    "a script": lambda: saved(TEXT + "\n[[script]]\nopen('ran', 'w').close()\n"),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_myokits_own_rates_with_no_stimulus(form):
    file = FORMS[form]()
    for voltage in (-70.0, 10.0):
        assert rates_at(file, voltage) == pytest.approx(myokits_rates(voltage), rel=1e-9, abs=1e-14)
    assert not Path("ran").exists()
    assert ("converted from" in problem_of(file).notes[0]) == (form == "seconds and volts")


@pytest.mark.parametrize("pulse", ["clock.pace", "if(clock.time % 500 < 2, 1, 0)"])
def test_a_holding_current_outlasts_the_stimulus(pulse):
    file = saved(TEXT.replace("-80 * clock.pace", f"1.5 - 80 * {pulse}"))
    assert rates_at(file, -70.0)["V"] == pytest.approx(myokits_rates(-70.0)["V"] - 1.5)
    assert "between stimuli membrane.i_stim is 1.5" in problem_of(file).notes[0]


def test_constants_go_by_their_whole_or_their_short_names():
    rates = [
        rates_at(LUO_RUDY, 0.0, parameters=given)["V"]
        for given in ({"g_K1": 0.1}, {"potassium.g_K1": 0.1}, {"potassium": {"g_K1": 0.1}}, {"g_K1": "g_si+0.01"}, {})
    ]
    assert rates[:4] == pytest.approx([rates[0]] * 4)
    assert rates[4] != rates[0]
    assert problem_of(LUO_RUDY, parameters={"diffusion": 0.05}).system.variables[0].diffusion == 0.05


def test_the_gates_are_found_and_all_takes_those_of_the_voltage():
    system = problem_of(LUO_RUDY, "spatiotemporal:gates=all").system
    assert [gate.name for gate in system.gates] == list("mhjdfx")
    assert len(system.sources) == 6
    assert len(problem_of(LUO_RUDY, "spatiotemporal:gates=sodium.h, j").system.sources) == 2


def test_a_store_is_named_by_the_equations_and_not_by_the_file():
    def identity(text):
        return problem_of(saved(text)).identity.spiral

    assert identity(TEXT) == identity(TEXT + "\n# a remark\n") != identity(TEXT.replace("54.4", "54.5"))
    assert identity(TEXT) != identity(TEXT.replace("calcium.f = 1\n", "calcium.f = 0.9\n"))


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.cellml", "<model><component>", "not well-formed XML"),
        ("a.cellml", "<html></html>", "no CellML"),
        ("a.cellml", " " * 10_000_001, "over 10 MB"),
        ("a.mmt", "[[model]]\nc.y = 1\n[c]\nt = 0 bind time\ndot(y) = -y\n", "no variable that looks like"),
        ("a.mmt", "[[model]]\nc.y = 1\n[c]\nt = 0 bind time\ndot(y) = -y\nV = y in [mV]\n", "voltage"),
        ("a.mmt", "[[protocol]]\n1 10 2 1000 0\n", "no [[model]] section"),
        ("a.mmt", TEXT.replace("g_Na * m^3", "g_Nb * m^3"), "g_Nb"),
        ("a.mmt", TEXT.replace("g_Na * m^3", "sin(clock.time) * m^3"), "depends on the time"),
        ("a.mmt", TEXT.replace("i_b + i_stim", "if(clock.time > 100, i_b, 0) + i_stim"), "depends on the time"),
        ("a.mmt", TEXT.replace("g_Na * m^3", "if(clock.time < 0, 0, 1) * g_Na * m^3"), "depends on the time"),
        ("a.mmt", TEXT.replace("g_si = 0.09", "g_si = if(clock.time < 9, 0, 0.09)"), "depends on the time"),
        ("a.mmt", TEXT.replace("-84.55", "0"), "a resting cell's initial values"),
        ("a.sbml", "<sbml/>", ".py or .cellml or .mmt"),
    ],
    ids=lambda value: value[:25],
)
def test_a_bad_file_is_refused(name, content, words):
    Path(name).write_text(content, "utf-8")
    assert words in refusal("wave", name)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("wave -p g_Ca=1", "no parameter called 'g_Ca'"),
        ("wave -p g_K=1 -p potassium.g_K=2", "by two names"),
        ("wave --noise spatiotemporal:gates=n --sigma 0.1", "no gate called 'n'"),
        ("wave --noise spatiotemporal:gates=Ca --sigma 0.1", "linear in itself"),
        ("wave --noise temporal:gates=h --sigma 0.1", "Use --noise spatiotemporal"),
        ("wave --noise spatiotemporal:gates=h --sigma 0.1 --scaling continuum", "Leave out --scaling"),
        ("simulate --follow --size 64", "needs its whole medium"),
        ("theory", "does not support rush-larsen"),
    ],
)
def test_what_a_cell_cannot_do_is_refused(arguments, words):
    command, *flags = arguments.split()
    assert words in refusal(command, LUO_RUDY, *flags)


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize(
    ("gap", "name"),
    [
        (r'(<variable name="g_si"[^>]*?) initial_value="[^"]*"', "g_si"),
        (r'(<variable name="f"[^>]*?) initial_value="[^"]*"', "f"),
        (r'()<map_variables variable_1="i_Na"[^>]*/>', "i_Na"),
    ],
    ids=["a constant", "a state", "a connection"],
)
def test_a_variable_with_no_value_is_named(gap, name, version):
    path = Path(as_cellml(myokit.load_model(str(LUO_RUDY)), version))
    text, count = re.subn(gap, r"\1", path.read_text("utf-8"))
    path.write_text(text, "utf-8")
    assert count
    assert re.search(rf"\b{name}\b", refusal("wave", path))


def test_reading_a_file_fetches_nothing():
    requests = []

    class Recorder(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    with http.server.HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        Path("a.cellml").write_text(
            f'<!DOCTYPE model SYSTEM "{address}/a.dtd" [<!ENTITY e SYSTEM "{address}/e">]>'
            '<model name="a" xmlns="http://www.cellml.org/cellml/1.1#" xmlns:x="http://www.w3.org/1999/xlink">&e;'
            f'<import x:href="{address}/b.cellml"/></model>'
        )
        message = refusal("wave", "a.cellml")
        server.shutdown()
    assert "imports are not followed" in message
    assert requests == []


def test_the_reader_conforms_and_one_that_reads_anything_does_not():
    class Gullible(rd.ModelReader):
        name = "gullible"
        suffixes = (".ode",)

        def read(self, path):
            return rd.plugins().find("model", "barkley")

    testing.assert_conforms(rd.plugins().find("model_reader", "cells"))
    assert [bool(each.problem) for each in testing.check(Gullible)][-2:] == [False, True]
