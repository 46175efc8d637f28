"""This module finds a model's Markov chains, and the blocks of variables that need an implicit step."""

import functools
import itertools

import numpy as np

from ..equations.blocks import Block, Chain
from ..equations.gates import connected, linear_rates
from ..equations.symbolic import Expr, symbols_in
from ..equations.system import System
from ..runtime.errors import InputError
from .exact_beat import exact_beat
from .tracing import jacobians, sample_states

_STIFF = 0.5
"""A variable is stiff if it decays by more than this in one of the model's own steps. Euler's method fails at 2."""

_STRONG = 1e-3
"""Two variables are stepped together if this share of a change in one comes back to it through the other in a step."""

_ROUNDING = 1e-6

SOUND_SUMS = 0.5, 2


@functools.lru_cache(maxsize=16)
def chains_of(system: System) -> tuple[Chain, ...]:
    """Return the sets of variables that feed each other, and whose rates are linear in them all."""
    linear = linear_rates(system.state, system.rates)
    inputs = {y: symbols_in(gate.opening) & linear.keys() for y, gate in linear.items()}
    if not any(inputs.values()):
        return ()
    index = {y: at for at, y in enumerate(system.state)}
    slopes = jacobians(system, sample_states(system))
    rest = np.array([variable.rest for variable in system.variables])

    def chain(states: tuple[Expr, ...]) -> Chain | None:
        if any(symbols_in(linear[y].speed).intersection(states) for y in states):
            return None
        at = [index[y] for y in states]
        flows = slopes[:, at][:, :, at]
        is_closed = (np.abs(flows.sum(axis=1)) <= _ROUNDING * np.abs(flows).max(axis=(1, 2))[:, None]).all()
        is_closed &= all(linear[y].opening.xreplace(dict.fromkeys(states, 0)) == 0 for y in states)
        return Chain(states, float(rest[at].sum()) if is_closed else None)

    # A state that is never left, or never entered, still belongs to a chain that keeps its sum.
    closed = [each for each in map(chain, connected(inputs, "weak")) if each and each.total is not None]
    taken = {y for each in closed for y in each.states}
    return *closed, *(each for each in map(chain, connected(inputs, "strong")) if each and each.states[0] not in taken)


def check_sums(system: System) -> None:
    """Refuse a heart cell in which the probabilities of a voltage-gated channel's states are far from summing to 1."""
    rates = dict(zip(system.state, system.rates, strict=True))
    faults = [
        f"{', '.join(y.name for y in chain.states)} sum to {chain.total:.3g}"
        for chain in chains_of(system)
        if chain.total is not None
        and not SOUND_SUMS[0] <= chain.total <= SOUND_SUMS[1]
        and any(system.state[0] in symbols_in(rates[y]) for y in chain.states)
    ]
    if faults:
        raise InputError(
            f"the states of a Markov chain are probabilities, but at the start {', and '.join(faults)}. A chain keeps "
            "its sum, so its current would be wrong by that factor. Correct the initial values so that they sum to 1."
        )


@functools.lru_cache(maxsize=16)
def blocks_of(system: System) -> tuple[Block, ...]:
    """Return the blocks of a system on the model's own grid: its chains, and stiff variables with their partners.

    Stiffness is sought at rest and throughout a beat. The first variable always takes explicit steps.
    """
    state, chains = system.state, chains_of(system)
    visited = np.hstack([sample_states(system), exact_beat(system).states])
    slopes = system.grid.dt * jacobians(system, visited)
    # Two states may be a buffer, free and bound. A longer chain stays apart, and so keeps its signs.
    apart = {y for chain in chains if len(chain.states) > 2 for y in chain.states} | {state[0]}
    decays = (-np.diagonal(slopes, axis1=1, axis2=2)).clip(0)  # an implicit step would hide a blow-up
    in_chains = {y for chain in chains for y in chain.states}
    stiff = (
        {y for y, z in zip(state, decays.max(axis=0), strict=True) if z > _STIFF}
        - system.gates.keys()
        - in_chains
        - apart
    )
    inputs = {y: symbols_in(rate) for y, rate in zip(state, system.rates, strict=True)}
    links = {
        (row, column)
        for chain in chains
        for row, column in itertools.permutations(chain.states, 2)
        if column in inputs[row]
    }
    responses = np.abs(slopes) / (1 + decays[:, :, None])
    gains = (responses * responses.swapaxes(1, 2)).max(axis=0)
    strong = np.argwhere(gains > _STRONG)
    pairs = ((state[i], state[j]) for i, j in strong if i != j)
    links |= {pair for pair in pairs if stiff.intersection(pair) and apart.isdisjoint(pair)}
    neighbours = {y: {column for row, column in links if row == y} for y in state}
    groups = connected(neighbours, "weak")
    groups += [(y,) for y in state if y in stiff and not any(y in group for group in groups)]
    return tuple(
        Block(
            group,
            tuple(pair for pair in itertools.permutations(group, 2) if pair in links),
            tuple(chain for chain in chains if chain.states[0] in group),
        )
        for group in groups
    )
