import numpy as np
import pytest

import rdnoise as rd
from rdnoise.analysis.motion import classify_motion

TIME = np.arange(400) / 4


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(
    ("centre", "name"),
    [
        (0 * TIME, "rigid"),
        (3 * np.exp(-0.3j * TIME), "meander-outward"),
        (3 * np.exp(-0.05j * TIME), "meander-outward"),
        (3 * np.exp(0.2j * TIME), "meander-inward"),
        ((0.2 + 0.1j) * TIME, "drift"),
        (np.cumsum(np.random.default_rng(0).standard_normal((400, 2)) @ [0.3, 0.3j]), "irregular"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_drawn_path_is_named(centre, name, sense):
    path = 5 + centre + np.exp(1.7j * TIME)
    motion = classify_motion(TIME, path.real, sense * path.imag, sense * 1.705, resolution=0.01)
    assert motion.name == name
    if name.startswith("meander"):
        assert (sense * motion.frequency, motion.radius, motion.slow_radius) == pytest.approx((1.7, 1, 3), rel=0.01)


@pytest.mark.parametrize(
    ("options", "name", "omega0"),
    [
        ({}, "rigid", 1.819),
        ({"preset": "meander-outward"}, "meander-outward", 1.666),
        ({"preset": "meander-wide"}, "meander-outward", 1.590),
        ({"preset": "meander-inward"}, "meander-inward", 1.358),
        ({"preset": "resonant-drift"}, "drift", None),
    ],
    ids=str,
)
@pytest.mark.slow
def test_barkleys_presets_move_and_turn_as_an_independent_program_finds(options, name, omega0):
    outcome = rd.Simulation("barkley", duration=40, **options).run()
    assert outcome.motion == name
    assert omega0 is None or outcome.omega == pytest.approx(omega0, rel=0.005)
