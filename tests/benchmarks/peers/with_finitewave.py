"""A model on Finitewave, in its own float64. Its medium has a border of one cell."""

import finitewave as fw
import numpy as np


def build(fields, inside, dx, dt, sigma, name, across=None, **parameters):
    assert not sigma
    model = getattr(fw, name)()
    model.cardiac_tissue = fw.CardiacTissue([each + 2 for each in inside.shape])
    inner = (slice(1, -1),) * inside.ndim
    model.cardiac_tissue.mesh = np.pad(np.where(inside, 1, 2), 1).astype(np.int8)
    model.dr, model.dt, model.prog_bar = dx, dt, False
    if name == "AlievPanfilov":
        vars(model).update(parameters, eps=parameters["eps0"])
    if across:  # the fibres run along the last axis
        model.cardiac_tissue.fibers = np.zeros((*model.cardiac_tissue.mesh.shape, 3)) + np.eye(3)[-1]
        model.stencil, model.D_model = fw.cpuwave.AsymmetricStencil3D(), parameters["diffusion"]
        model.stencil.D_al, model.stencil.D_ac = 1, across
    model.initialize()
    names = ("u", "v") if name == "AlievPanfilov" else ("u",)  # a cell keeps its own resting state
    for variable, field in zip(names, fields, strict=False):
        getattr(model, variable)[inner] = field * inside

    def advance(steps):
        model.t, model.step, model.t_max = 0, 0, (steps - 0.5) * dt
        model.run(initialize=False, num_of_threads=1)

    return advance, lambda: np.array([getattr(model, each) for each in names])[(..., *inner)]
