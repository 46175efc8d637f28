"""Channel noise follows Fox and Lu, Phys. Rev. E 49, 3421 (1994): each gate gains σ √(α(1 − y) + βy) dW.

In a Markov chain, each two states x and y with the rates α and β between them exchange σ √(αx + βy) dW.

At a fixed voltage, a gate has the variance y∞(1 − y∞)/N, and with Rush–Larsen steps that holds for any dt. A chain has
the multinomial covariance, except in jumps that are faster than a step, whose noise is damped.

Channel noise can take a gate a little past 0 or 1. It is left there, and so keeps its exact mean. Putting it back would
raise the mean of Luo and Rudy's m and d at rest by over 60% with 100 channels. Only a gate of which the model takes a
root or a logarithm is put back.
"""

import collections
import itertools
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import sympy

from ...equations.blocks import Chain
from ...equations.medium import Medium
from ...equations.noise.forcing import Forcing
from ...equations.noise.process import Process
from ...equations.sharing import derivative, parts_of
from ...equations.symbolic import Expr, positive_part, substituted, symbols_in
from ...equations.system import System
from ...runtime.errors import InputError, unknown_name
from ..names import full_name
from ..options import Options
from ..stiffness import SOUND_SUMS, chains_of
from ..tracing import evaluate, sample_states

_ROUNDING = 1e-3


def channel_noise(key: str, names: str, process: Process, options: Options, system: System) -> list[Forcing]:
    """Return the sources for the gates in `names`, and if the `key` is channels, for the chains that hold those states.

    `all` stands for the gates that only the first variable controls, and then also for every chain.
    """
    if not (process.white and process.weights == (1.0,) and not process.field) or options.calculus != "ito":
        raise InputError(
            f"channels open at random in each cell and step, in Itô's sense. Use --noise spatiotemporal:{key}=…, with "
            "no correlation and no --calculus."
        )
    couplings = {y: [_coupling(y, system)] for y in system.gates if _is_a_share(y, system)}
    others = set(system.state[1:])
    every = [y for y in couplings if symbols_in(system.rates[system.state.index(y)]) & others == {y}]
    in_chains: dict[Expr, list[tuple[Expr, ...]]] = {}
    for chain in chains_of(replace(system, medium=Medium())):
        if exchanges := _exchanges(chain, system):
            in_chains |= dict.fromkeys(chain.states, exchanges)
            every += chain.states[: key == "channels"]
    chosen = every
    if names.strip() != "all":
        known = {y.name: y for y in (*couplings, *(in_chains if key == "channels" else ()))}
        chosen = [_state_called(name.strip(), known, in_chains, system) for name in names.split(",")]
    if not chosen:
        more = " and no Markov chain" if key == "channels" else ""
        raise InputError(f"this model has no gate that only {system.state[0].name} controls{more}. Use another noise.")
    found = [coupling for y in chosen for coupling in (couplings | in_chains)[y]]
    if len(set(found)) < len(found):
        raise InputError(f"{key}={names} names a {'gate' if key == 'gates' else 'channel'} twice. Keep one.")
    return [Forcing(process, coupling, of_channels=True) for coupling in found]


def with_bounded_gates(system: System) -> System:
    """Keep a gate under channel noise within [0, 1] if the equations take its root or its logarithm.

    Any other gate may stray a little, since clipping would raise the mean of a gate that is nearly shut.
    """
    terms = {term for term in parts_of(system.rates) if isinstance(term, sympy.Pow | sympy.log)}
    fragile = {y for term in terms if not (term.is_Pow and term.exp.is_integer) for y in symbols_in(term.args[0])}
    bounded = fragile.intersection(noisy_gates(system))
    pairs = zip(system.state, system.variables, strict=True)
    variables = tuple(replace(each, bounds=(0.0, 1.0)) if y in bounded else each for y, each in pairs)
    return replace(system, variables=variables) if bounded else system


def noisy_gates(system: System) -> list[Expr]:
    """Return the gates and the states of chains on which channel noise acts."""
    couplings = (each.coupling for each in system.sources if each.of_channels)
    return list(dict.fromkeys(y for each in couplings for y, h in zip(system.state, each, strict=True) if h != 0))


def _state_called(name: str, gates: Mapping[str, Expr], in_chains: Collection[Expr], system: System) -> Expr:
    name = full_name(name, [y.name for y in system.state], "variable")
    if name not in gates and name in (y.name for y in in_chains):
        raise InputError(f"{name} is a state of a Markov chain, and no gate. Write channels= for gates=.")
    if name not in gates:
        reason = "A gate's rate is linear in itself, and draws it to a value from 0 to 1."
        raise unknown_name("gate", name, gates, reason if name in (y.name for y in system.state) else "")
    return gates[name]


def _is_a_share(y: Expr, system: System) -> bool:
    """Return whether a gate starts between 0 and 1, and relaxes towards such values."""
    gate = system.gates[y]
    opening, speed = evaluate(system, (gate.opening, gate.speed), sample_states(system))
    with np.errstate(all="ignore"):
        values = np.append(opening / speed, system.variables[system.state.index(y)].rest)
    return bool((speed > 0).all() and values.min() >= -_ROUNDING and _ROUNDING < values.max() <= 1 + _ROUNDING)


def _coupling(y: Expr, system: System) -> tuple[Expr, ...]:
    gate = system.gates[y]
    flux = gate.opening * (1 - y) + (gate.speed - gate.opening) * y
    return tuple(sympy.sqrt(positive_part(flux)) if u == y else sympy.S.Zero for u in system.state)


def _exchanges(chain: Chain, system: System) -> list[tuple[Expr, ...]]:
    """Return the coupling for each two states that are joined, or none if the chain is not one of probabilities.

    A chain that does not keep its sum has one more state, which is 1 minus the others.
    """
    rates, states = dict(zip(system.state, system.rates, strict=True)), chain.states
    if chain.total is not None and not SOUND_SUMS[0] <= chain.total <= SOUND_SUMS[1]:
        return []
    remainder = 1 - sympy.Add(*states)
    inflows = dict(zip(states, substituted(tuple(map(rates.get, states)), dict.fromkeys(states, 0)), strict=True))
    jumps = {(x, y): derivative(rates[y], x) + inflows[y] for x, y in itertools.permutations(states, 2)}
    for x in states if chain.total is None else ():
        jumps[remainder, x] = inflows[x]
        jumps[x, remainder] = -sympy.Add(*(derivative(rates[y], x) + inflows[y] for y in states))
    values = evaluate(system, tuple(jumps.values()), sample_states(system))
    rounding = 1e-13 * np.abs(values).max(axis=0)
    if not (values >= -rounding).all():
        return []
    fluxes: dict[frozenset[Expr], Expr] = collections.defaultdict(int)
    for (x, y), rate in itertools.compress(jumps.items(), (values > rounding).any(axis=1)):
        fluxes[frozenset([x, y])] += rate * x
    couplings = []
    for pair, flux in fluxes.items():
        signs = dict(zip((y for y in states if y in pair), (1, -1), strict=False))
        couplings.append(tuple(signs.get(y, 0) * sympy.sqrt(positive_part(flux)) for y in system.state))
    return couplings
