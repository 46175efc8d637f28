"""The cost of a cable of any cell file, beside that of Myokit's `Simulation1d`, which needs a C compiler.

Pass FILE:DT for each cell, where DT is a step at which Myokit's Euler and Rush–Larsen steps are stable.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import myokit
import numpy as np

import rdnoise as rd
from rdnoise.runs.cables.cable import in_a_line
from rdnoise.runs.cables.plane_wave import cable_of
from rdnoise.runtime.progress import silent
from rdnoise.workflows.resolving import resolve
from rdnoise_cells.cell import model_of
from rdnoise_cells.files import parse

CELLS, DX, STIMULATED = 100, 0.25, 5
DURATION, INTERVAL = 18, 0.04


def speed_of(voltages):
    """The speed between two cells, from the voltages [frame, cell]."""
    arrivals = []
    for trace in voltages[:, [12, 24]].T:
        after = np.argmax(trace > -40)
        arrivals.append(after - (trace[after] + 40) / (trace[after] - trace[after - 1]))
    return 12 * DX / (INTERVAL * (arrivals[1] - arrivals[0]))


def ours(file):
    cable = cable_of(resolve(rd.Wave(file, dx=DX), silent))
    cable = replace(cable, system=in_a_line(cable.system, CELLS), stimulated=STIMULATED / CELLS)
    batch, dt = cable.at_rest(), cable.system.grid.dt
    cable.stimulate(batch)
    began = time.process_time()
    voltages = [fields[0] for fields in cable.frames(batch, [round(INTERVAL / dt)] * round(DURATION / INTERVAL))]
    return time.process_time() - began, speed_of(np.array(voltages)), dt


def myokits(file, dt):
    cell = parse(Path(file))
    (voltage, *_) = model_of(cell, Path(file))._states.values()  # that converts the units and stops the stimulus
    current = voltage.parent().add_variable("from_neighbours")
    current.set_rhs(0)
    current.set_binding("diffusion_current")
    voltage.set_rhs(myokit.Minus(voltage.rhs(), myokit.Name(current)))
    if voltage.label() is None:
        voltage.set_label("membrane_potential")
    simulation = myokit.Simulation1d(cell, ncells=CELLS, rl=True)
    simulation.set_conductance(0.1 / DX**2)
    simulation.set_step_size(dt)
    excited = cell.initial_values(as_floats=True)
    excited[voltage.index()] = 20.0
    for index in range(STIMULATED):
        simulation.set_state(excited, index)
    began = time.process_time()
    log = simulation.run(DURATION, log=[voltage.qname()], log_interval=INTERVAL)
    seconds = time.process_time() - began
    return seconds, speed_of(np.transpose([log[voltage.qname(), index] for index in range(CELLS)])), dt


if __name__ == "__main__":
    for file, _, step in (argument.rpartition(":") for argument in sys.argv[1:]):
        results = {"rdnoise": ours(file), "Myokit": myokits(file, float(step))}
        for name, (seconds, speed, dt) in results.items():
            ratio = seconds / results["rdnoise"][0]
            print(f"{Path(file).stem}, {name}: dt = {dt:g}, {speed:.4f} mm/ms, {seconds:.3f} s ({ratio:.0f}×)")
