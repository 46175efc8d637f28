"""Tests `opencl` on whatever device there is, such as PoCL, and `cuda` through NVRTC and on a stand-in."""

import importlib
import itertools
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import rdnoise as rd
from rdnoise import testing
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise.runtime.progress import silent
from rdnoise.workflows.resolving import resolve
from rdnoise_backends.gpu import Cuda, OpenCL, cuda, opencl, trial
from rdnoise_backends.gpu.printer import source_of
from rdnoise_backends.gpu.stepper import DeviceStepper
from stand_ins.cupy_on_host import Machine
from workbench import (
    LUO_RUDY,
    NINE,
    ROOT,
    arrays_of,
    document,
    invoke,
    kinds_of_medium,
    need,
    need_program,
    protocol_of,
    shell,
    small_study,
    stepped,
)

pytestmark = pytest.mark.slow

ROUNDING_TOLERANCES = [("float64", 1e-10), ("float32", 5e-5)]
COARSE = {"size": 64, "dt": 0.01, "duration": 8, "runs": 2}
MODELS = [entry.plugin for entry in rd.plugins().entries if entry.plugin.kind == "model"]
NOISY_PARAMETER = {
    "aliev-panfilov": "k",
    "barkley": "a",
    "fenton-karma": "tau_r",
    "fitzhugh-nagumo": "beta",
    "ginzburg-landau": "beta",
    "oregonator": "f",
}
NOISE_KINDS = {
    "temporal": ("temporal:multiplicative", {"calculus": "stratonovich"}),
    "spatial": ("spatial:additive", {}),
    "white": ("spatiotemporal:attenuating", {}),
    "correlated": ("spatiotemporal:additive", {"correlation_length": 1, "correlation_time": 0.1}),
    "parameter": ("spatiotemporal:parameter={}", {"correlation_time": 0.1, "distribution": "uniform"}),
}


@pytest.fixture
def machine(monkeypatch):
    """A function that puts a stand-in with the given properties in CuPy's place, and returns it."""
    need_program("g++")

    def forget():
        cuda.find_devices.cache_clear()
        trial.failure.cache_clear()
        trial.passes.cache_clear()

    def install(**properties):
        forget()
        stand_in = Machine(**properties)
        monkeypatch.setattr(cuda, "import_module", lambda name: stand_in.cupy)
        monkeypatch.setattr(cuda, "has_driver", lambda: True)
        return stand_in

    yield install
    forget()


@pytest.fixture(params=["opencl", "cuda on a stand-in", pytest.param("cuda", marks=pytest.mark.gpu)])
def gpu(request):
    """The name of a GPU backend that can run here."""
    if request.param == "opencl":
        need(OpenCL.unavailable())
    elif request.param == "cuda":
        if reason := Cuda.unavailable():
            pytest.skip(f"needs a real GPU: {reason}")
    else:
        request.getfixturevalue("machine")()
    return request.param.split()[0]


def test_it_conforms(gpu):
    testing.assert_conforms(rd.plugins().find("backend", gpu))


@pytest.mark.parametrize(("dtype", "tolerance"), ROUNDING_TOLERANCES)
def test_it_gives_numbas_fields_under_the_nine_noises(gpu, dtype, tolerance):
    start = protocol_of(size=64).spiral.fields
    options = {"size": 64, "dtype": dtype, "runs": 2}
    quiet = stepped("barkley", None, 0, start, 100, backend="numba", **options)
    for noise, sigma in NINE.items():
        ours = stepped("barkley", noise, sigma, start, 100, backend=gpu, **options)
        numbas = stepped("barkley", noise, sigma, start, 100, backend="numba", **options)
        assert np.abs(ours - numbas).max() < tolerance, noise
        assert np.abs(ours - quiet).max() > 0.01, noise


@pytest.mark.parametrize(
    ("noise", "sigma", "options"),
    [
        ("spatial:additive", 0.05, {"follow": True, "preset": "meander-outward", "size": 96}),
        ("temporal:multiplicative", 0.1, {}),
    ],
)
def test_a_small_study_gives_numbas_tracks(gpu, noise, sigma, options):
    options = COARSE | {"sigma": [sigma], "dtype": "float64", "tracker": "isoline", "duration": 10} | options
    assert small_study(noise, backend=gpu, **options).run("gpu.zarr").backend == gpu
    small_study(noise, backend="numba", **options).run("cpu.zarr")
    ours, numbas = arrays_of("gpu.zarr"), arrays_of("cpu.zarr")
    assert (ours.status == 1).all()
    for name in ("angle", "tip_x", "tip_y"):
        np.testing.assert_allclose(ours[name], numbas[name], atol=1e-4)  # the trackers work in float32


@pytest.mark.parametrize("kind", kinds_of_medium(40))
def test_it_gives_numpys_fields_in_each_kind_of_medium(gpu, kind):
    start = np.random.default_rng(0).random((2, 40, 40))
    ours, numpys = (
        stepped("barkley", "temporal:additive", 0.1, start, 30, 2, backend=name, size=40, **kinds_of_medium(40)[kind])
        for name in (gpu, "numpy")
    )
    np.testing.assert_allclose(ours, numpys, atol=1e-12)


def test_it_and_numba_give_numpys_fields_for_a_heart_cell_with_channel_noise_in_fibrosis(gpu):
    options = {"noise": "spatiotemporal:gates=all", "size": 24, "fibrosis": 0.1}
    system = Problem.of(Options(LUO_RUDY, backend="numpy", **options)).system
    start = np.array([np.full((24, 24), variable.rest) for variable in system.variables])
    start[0] = np.linspace(-100, 20, 24)
    start[0, 5:7] = np.array([[-47.13], [-77]])  # where two rates are 0/0
    numpys, *others = (
        stepped(LUO_RUDY, sigma=0.01, start=start, steps=30, runs=2, backend=name, **options)
        for name in ("numpy", "numba", gpu)
    )
    for fields in others:
        np.testing.assert_allclose(fields, numpys, rtol=1e-8, atol=1e-8, equal_nan=False)
    assert compiles(system)


FEATURES = {
    "split": {"noise": "temporal:multiplicative", "scheme": "split"},
    "tissue": kinds_of_medium(40)["bent fibres"] | {"parameters": {"a": "0.8+x/99", "delta": "0.1+y/999"}},
    "fibrosis": kinds_of_medium(40)["interstitial"],
    "eight-point": {"noise": "spatiotemporal:additive", "distribution": "eight-point"},
    "log-normal": {"noise": "spatial:parameter=a", "distribution": "log-normal"},
    "signals": {
        "noise": ["telegraph:additive", "periodic:u*exp(-x**2)", "spatial:additive"],
        "correlation_time": 0.5,
        "noise_option": {"frequency": 2},
    },
    "a supplied field": {"noise": f"{ROOT / 'examples' / 'patch_noise.py'}:additive"},
}


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_compiles_with_nvrtc_and_gives_numpys_fields_on_opencl(feature):
    need(OpenCL.unavailable())
    options = {"noise": None, "size": 40} | FEATURES[feature]
    assert compiles(Problem.of(Options("barkley", backend="numpy", **options)).system)
    start = np.random.default_rng(0).random((2, 40, 40))
    ours, numpys = (
        stepped("barkley", sigma=0.05, start=start, steps=9, backend=name, **options) for name in ("opencl", "numpy")
    )
    np.testing.assert_allclose(ours, numpys, atol=1e-11)


def compiles(system):
    """Whether NVRTC makes machine code for a T4 and for an H100."""
    targets = ("sm_75", "float32"), ("sm_90", "float64")
    return all(cubin(source_of(system, dtype, "cuda.cu"), sm).startswith(b"\x7fELF") for sm, dtype in targets)


def cubin(source, architecture):
    """The machine code of `source`, with the options that CuPy would give. NVRTC needs no driver."""
    try:
        import cupy
        from cupy.cuda import nvrtc
    except ImportError as error:
        need(f"CuPy does not load: {error}")
    cuda.load_matching_compiler(cupy)
    program = nvrtc.createProgram(source, "kernels.cu", (), ())
    try:
        nvrtc.compileProgram(program, ("-DTHREADS=256", "-ftz=true", f"-arch={architecture}"))
    finally:
        assert [line for line in nvrtc.getProgramLog(program).splitlines() if "_75' are deprecated" not in line] == []
    return nvrtc.getCUBIN(program)


# Each model and each kind of noise comes up, though not each pair.
@pytest.mark.parametrize(
    ("model", "kind"), list(zip(MODELS, itertools.cycle(NOISE_KINDS))), ids=lambda each: getattr(each, "name", each)
)
def test_nvrtc_compiles_the_source_that_matches_numba_on_the_host(model, kind, machine):
    noise, options = NOISE_KINDS[kind]
    noise = noise.format(NOISY_PARAMETER[model.name])
    options = options | {"size": 40}
    system = Problem.of(Options(model, noise, backend="numba", **options)).system
    assert compiles(system)

    machine()
    mix = np.random.default_rng(0).random((40, 40))
    start = np.array([each.rest + (each.excited - each.rest) * mix for each in system.variables])
    ours = stepped(model, noise, 1e-3, start, 10, backend="cuda", **options)
    numbas = stepped(model, noise, 1e-3, start, 10, backend="numba", **options)
    quiet = stepped(model, noise, 0, start, 10, backend="numba", **options)
    assert np.abs(ours - numbas).max() < 1e-10
    assert np.abs(ours - quiet).max() > 1e-7


def test_a_block_of_a_real_devices_size_passes_the_trial(machine):
    machine(threads=256)
    assert Cuda.why_passed_over() is None


@pytest.mark.parametrize(
    ("old", "new"), [("k4 + 1", "k4"), ("u[own][v];\n                BARRIER;", "u[own][v];"), ("erf(", "tanh(")]
)
def test_a_device_that_differs_from_the_cpu_is_refused_and_auto_passes_it_over(machine, old, new):
    machine(edit=lambda source: source.replace(old, new))
    result = invoke("simulate", "barkley", "--backend", "cuda")
    assert result.exit_code == 2
    assert "differ from the CPU's" in result.stderr
    assert rd.plugins().find("backend").name == "numba"
    (note,) = Problem.of(Options("barkley")).notes
    assert "cuda was passed over: device 0: Stand-in is refused" in note


@pytest.mark.parametrize(
    ("old", "new", "model", "options"),
    [
        ("ALONG_THE_COLUMN + ASLANT;", "ALONG_THE_COLUMN;", "barkley", {"fibres": 30, "anisotropy": 4}),
        ("expm1(x) / x", "exp(x)", LUO_RUDY, {}),
        ("noises[1 * apart]", "0", "barkley", {"noise": ["temporal:additive", "spatiotemporal:additive"]}),
        ("const real xi = DRAWN", "const real xi = 1 ? 0 : DRAWN", "barkley", {"noise": "temporal:multiplicative"}),
    ],
    ids=["tissue", "gates", "two noises", "weak noise"],
)
def test_a_fault_that_only_the_studys_own_features_show_is_caught(machine, old, new, model, options):
    machine(edit=lambda source: source if "tanh(s0" in source else source.replace(old, new))
    system = Problem.of(Options(model, backend="numpy", size=24, **options)).system
    with pytest.raises(rd.InputError, match="in a trial of this model"):
        Cuda().stepper(system, [rd.Draw(0.001)], "float32")


def test_a_gpu_that_is_too_old_for_the_compiler_is_told_which_extra_to_use(machine):
    machine(sm=70)
    assert "NVRTC 13 compiles for sm_75 and newer, and this GPU is sm_70" in Problem.of(Options("barkley")).notes[0]


def test_cupy_can_be_installed_where_the_home_cannot_be_written():
    """CuPy makes its cache as zarr imports it, in the folder that this variable names, or else in the home."""
    code = "import os, rdnoise; print(os.environ['CUPY_CACHE_DIR'])"
    environment = {name: value for name, value in os.environ.items() if name != "CUPY_CACHE_DIR"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment | {"HOME": "/proc/none"}, text=True)
    assert os.access(printed.strip(), os.W_OK)


def test_auto_takes_a_gpu_and_never_a_cpu_that_opencl_offers(machine):
    need(OpenCL.unavailable())
    assert OpenCL.automatic() == any(device.gpu for device in opencl.find_devices())
    if not OpenCL.automatic():
        assert "has no devices" in invoke("simulate", "barkley", "--device", 0).stderr
    machine()
    assert small_study(**COARSE).run().backend == "cuda"


def test_a_device_is_chosen_by_number_or_name(machine):
    stand_in = machine(names=("Small One", "Large One"))
    system = Problem.of(Options("barkley", size=16, backend="numba")).system
    for asked in ("1", "large"):
        for name in ("cuda", "auto"):
            backend = Problem.of(Options("barkley", size=16, backend=name, device=asked)).backend
            backend.batch(system)
            backend.stepper(system, [rd.Draw(0)], "float32").advance(1)
            assert (backend.name, stand_in.used) == ("cuda", {1})
    for asked in ("2", "one"):
        result = invoke("simulate", "barkley", "--backend", "cuda", "--device", asked)
        assert result.exit_code == 2
        assert "0: Small One; 1: Large One" in result.stderr
    assert "has no devices" in invoke("simulate", "barkley", "--backend", "numba", "--device", 0).stderr


def test_sizing_a_heart_cells_medium_touches_no_other_device(machine):
    stand_in = machine(names=("Small One", "Large One"))
    resolve(Options(ROOT / "examples" / "luo_rudy.mmt", device="1"), silent)
    assert stand_in.used == {1}


def test_a_launch_takes_four_steps_of_every_run_and_mostly_windows_come_back(machine):
    stand_in = machine()
    protocol = protocol_of(noise="spatiotemporal:additive", backend="cuda", dt=0.01, duration=8)
    draws = [rd.Draw(0.01 * run, run) for run in range(3)]
    replace(protocol, frames=2).run(draws)  # which has the trial behind it
    launches_before = stand_in.launches
    bytes_before = stand_in.bytes_read
    protocol.run(draws)
    assert stand_in.launches - launches_before < protocol.frames * (protocol.frame_steps / 4 + 3)
    every_frame = len(draws) * protocol.frames * protocol.spiral.fields.nbytes / 2
    assert stand_in.bytes_read - bytes_before < 0.25 * every_frame


def test_a_followed_run_is_shifted_on_the_device(machine, monkeypatch):
    machine()
    options = {"preset": "meander-outward", "follow": True, "dt": 0.01, "duration": 14, "correlation_time": 0.1}
    protocol = protocol_of(noise="spatiotemporal:additive", backend="cuda", **options)
    draws = [rd.Draw(0.01, 1), rd.Draw(0.01, 2)]
    replace(protocol, frames=2).run(draws)
    write = DeviceStepper.write
    monkeypatch.setattr(
        DeviceStepper,
        "write",
        lambda stepper, index, fields: (
            write(stepper, index, fields) if fields is protocol.spiral.fields else pytest.fail("the host shifted it")
        ),
    )
    assert all(run.fate == 1 and any(run["shift"]) for run in protocol.run(draws))


def test_the_batch_fits_the_devices_memory(machine):
    system = Problem.of(Options("barkley", backend="numba")).system
    machine(free=10**11)
    assert Cuda().batch(system) >= 100
    machine(free=10**8)
    assert 1 < Cuda().batch(system) * 3 * 2 * 8 * 200**2 < 10**8 / 4
    machine(free=10**6)
    with pytest.raises(rd.InputError, match="smaller --size"):
        Cuda().batch(system)


@pytest.mark.parametrize(("status", "words"), [(None, '".[cuda]"'), (35, "driver is missing"), (100, "no NVIDIA GPU")])
def test_what_is_missing_is_named_by_the_command_and_the_listing(machine, monkeypatch, status, words):
    machine(status=status)
    if status is None:
        monkeypatch.setattr(cuda, "import_module", importlib.import_module)
        monkeypatch.setitem(sys.modules, "cupy", None)
    result = invoke("simulate", "barkley", "--backend", "cuda")
    (row,) = [row for row in document("plugins")["plugins"] if row["name"] == "cuda"]
    assert (result.exit_code, row["available"]) == (2, False)
    assert words in row["reason"]
    assert row["reason"] in result.stderr


def test_a_missing_opencl_driver_is_named(tmp_path):
    need(OpenCL.unavailable())
    hidden = {"OCL_ICD_VENDORS": str(tmp_path), "OCL_ICD_FILENAMES": ""}
    result = shell("simulate", "barkley", "--backend", "opencl", env=os.environ | hidden)
    assert result.returncode == 2
    assert "no OpenCL driver" in result.stderr
