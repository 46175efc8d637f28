"""A model on Finitewave, in its own float64. Its medium has a border of one cell."""

import finitewave as fw
import numpy as np


def build(fields, inside, dx, dt, sigma, name, **parameters):
    assert not sigma
    model = getattr(fw, name)()
    model.cardiac_tissue = fw.CardiacTissue([len(inside) + 2] * 2)
    model.cardiac_tissue.mesh = np.pad(np.where(inside, 1, 2), 1).astype(np.int8)
    model.dr, model.dt, model.prog_bar = dx, dt, False
    if name == "AlievPanfilov":
        vars(model).update(parameters, eps=parameters["eps0"])
    model.initialize()
    names = ("u", "v") if name == "AlievPanfilov" else ("u",)  # a cell keeps its own resting state
    for variable, field in zip(names, fields, strict=False):
        getattr(model, variable)[1:-1, 1:-1] = field * inside

    def advance(steps):
        model.t, model.step, model.t_max = 0, 0, (steps - 0.5) * dt
        model.run(initialize=False, num_of_threads=1)

    return advance, lambda: np.array([getattr(model, each) for each in names])[:, 1:-1, 1:-1]
