"""Derive everything that a model asks for."""

from __future__ import annotations

from ..output.records import DIGITS, Curves, Derivation
from ..progress import progress
from ..readers.model import Model
from ..representation.channel import Channel
from ..representation.internal import stored
from ..representation.state import State


def derive(model: Model, budget: float | None, closed_form: bool = True) -> Derivation:
    """The generator's propagator, spectrum and steady states, or the channel; and what they do to the
    state.
    """
    found, generator = Derivation(model), model.generator
    channel: Channel
    if generator is not None:
        channel = propagator = generator.propagator(model.time, budget=budget, closed_form=closed_form)
        found.results |= {"generator": generator, "propagator": channel}
        found.verdicts |= {"physical": generator.is_physical(), "stochastic": generator.is_stochastic()}
        if closed_form:
            progress.info("proving the closed form")
            found.verdicts["proof"], found.singular = propagator.prove(), channel.closed_form.singular
            progress.info("finding the spectrum and the steady states")
            found.spectrum, steady = generator.spectrum(budget=budget), generator.steady_states(budget=budget)
            found.results |= {
                "steady state" + f" {k}" * (len(steady) > 1): s for k, s in enumerate(steady, 1)
            }
    else:
        assert model.channel is not None
        channel = model.channel
        found.results["channel"] = channel
        found.verdicts |= {"physical": channel.is_physical(), "stochastic": channel.is_stochastic()}
    state = None if model.initial is None else channel @ model.initial
    if state is not None:
        found.results["state"] = state
    found.means = {
        name: observable @ (channel if state is None else state)
        for name, observable in model.observables.items()
    }
    for name, result in (found.results | {f"<{name}>": mean for name, mean in found.means.items()}).items():
        if model.values and result.free_symbols and result.free_symbols <= model.values.keys():
            progress.info("evaluating the %s", name)
            found.values[name] = result.evalf(model.values, DIGITS)
    if not closed_form:
        found.means = {}
        found.results = {
            name: result for name, result in found.results.items() if stored(result).given.is_explicit
        }
    return found


def _time_span(model: Model) -> tuple[float, float]:
    """The model's range of times; or up to its one time; or long enough to see it settle or oscillate."""
    import numpy as np

    if model.time_range or model.values.get(model.time):
        start, end = model.time_range or (0, model.values[model.time])
        return float(start), float(end)
    assert model.generator is not None
    eigenvalues = np.linalg.eigvals(np.array(model.generator.evalf(model.values).tolist(), dtype=float))
    scale = np.abs(eigenvalues).max() or 1.0
    decays = [-x.real for x in eigenvalues if -x.real > 1e-9 * scale]
    return 0.0, float(min(5 / min(decays), 100 / scale) if decays else 4 * np.pi / scale)


def curves(model: Model) -> Curves | None:
    """What to plot, if the model gives numbers for all its parameters."""
    numbers = {symbol: value for symbol, value in model.values.items() if symbol != model.time}
    evolution = model.channel or (
        model.generator and model.generator.propagator(model.time, closed_form=False)
    )
    if not evolution or model.time not in evolution.free_symbols or not (model.values or model.time_range):
        return None
    dim = evolution.frame.dim
    state = evolution @ (model.initial or State.from_density([1] + [0] * (dim - 1), evolution.frame))
    means = {name: observable @ state for name, observable in model.observables.items()}
    if any(curve.free_symbols - {model.time, *numbers} for curve in (state, *means.values())):
        return None
    if model.generator is None and not (model.time_range or model.values.get(model.time)):
        return None
    return Curves(state, dict(means), model.time, _time_span(model), numbers)
