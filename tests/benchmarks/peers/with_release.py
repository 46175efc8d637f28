"""Barkley's model on rdnoise 0.1.0, whose private modules these are."""

from rdnoise.apparatus import Apparatus
from rdnoise.experiment import Experiment

import rdnoise as rd


def build(fields, inside, sigma, **_):
    noise = "spatiotemporal:additive" if sigma else None
    apparatus = Apparatus.of(Experiment("barkley", noise, shape="square" if inside.all() else "disk"))
    stepper = rd.plugins().find("backend", "numba")().stepper(apparatus.system, [rd.Draw(sigma)], "float32")
    stepper.write(0, fields)
    return stepper.advance, lambda: stepper.read(0)
