"""A kernel from the cache is the one that this process would have compiled."""

import numpy as np
import pytest

import rdnoise as rd
from rdnoise_backends.compiled import lanes, loader, stepper, trial
from workbench import stepped

START = np.random.default_rng(0).random((2, 64, 64))


def test_the_vectors_width_is_in_the_kernels_key(monkeypatch):
    monkeypatch.setattr(rd, "compiled", lambda function, version: version)
    source = "def advance(): pass"
    name = loader._load.__wrapped__(source, cached=True)
    monkeypatch.setattr(lanes, "WIDTH", 2 * lanes.WIDTH)
    assert loader._load.__wrapped__(source, cached=True) != name


@pytest.fixture
def spoil(monkeypatch):
    """A function that makes kernels leave out a few cells of each row, as one of another width would."""

    def spoil(fresh_too):
        def load(source, cached):
            kernel = loader.load_kernel(source)

            def spoilt(fields, *rest):
                kernel(fields, *rest)
                fields[..., 30:32] = 0

            return spoilt if cached or fresh_too else kernel

        monkeypatch.setattr(trial, "_from_the_cache", {})
        monkeypatch.setattr(stepper, "load_kernel", load)

    return spoil


def test_a_cached_kernel_that_fails_its_trial_is_compiled_anew(spoil):
    expected = stepped("barkley", None, 0, START, 5, size=64, backend="numpy")
    spoil(fresh_too=False)
    assert stepped("barkley", None, 0, START, 5, size=64, backend="numba") == pytest.approx(expected)


def test_a_kernel_that_fails_though_it_is_new_steps_nothing(spoil):
    spoil(fresh_too=True)
    with pytest.raises(rd.RdnoiseError, match="other fields than NumPy"):
        stepped("barkley", None, 0, START, 5, size=64, backend="numba")
