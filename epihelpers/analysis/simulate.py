"""Time courses, by LSODA with the exact Jacobian."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.integrate import ODEintWarning, odeint

from epihelpers.model import Model, ModelWarning

RTOL = 1e-10
MAX_STEPS = 200_000  # between two output times
# Absolute tolerances, as multiples of the smallest initial amount. Infection regrows from any
# level, so infected states are followed far lower than the others.
ATOL = 1e-12
INFECTED_ATOLS = (1e-30, 1e-130)


class SolverError(RuntimeError):
    """The equations could not be solved to the accuracy asked for."""


def simulate(
    model: Model, initial: Mapping[str, float], times: ArrayLike, *, rtol: float = RTOL
) -> pd.DataFrame:
    """Solve from `initial` at the first of `times`; a state left out starts at zero.

    Gives a row a time and a column a state. Raises `SolverError` on failure. A state that
    falls below zero is reported with a warning and never clipped.
    """
    start, grid = initial_vector(model, initial), time_grid(times)
    path = integrate(model, start, grid, rtol)
    below = (path < -1e-7 * np.abs(path).max(axis=0) - 100 * ATOL * _smallest(start)) & (start >= 0)
    if below.any():
        row, column = np.argwhere(below)[0]
        message = f"{model.states[column]} falls below zero by t = {grid[row]:g}: "
        warnings.warn(message + "an outflow goes on when it is empty", ModelWarning, stacklevel=2)
    return pd.DataFrame(path, index=pd.Index(grid, name="t"), columns=list(model.states))


def vary(
    model: Model,
    parameter: str,
    values: Iterable[float],
    initial: Mapping[str, float],
    times: ArrayLike,
) -> pd.DataFrame:
    """One run for each value of a parameter: `curves["I"]` has a column a value."""
    runs = {v: simulate(model.with_values(**{parameter: v}), initial, times) for v in values}
    if not runs:
        raise ValueError(f"give at least one value of {parameter}")
    return pd.concat(runs, axis=1, names=[parameter, "state"]).swaplevel(axis=1)


def initial_vector(model: Model, initial: Mapping[str, float]) -> np.ndarray:
    """The initial state in the model's order."""
    start = np.zeros(len(model.states))
    for name, value in initial.items():
        position = model.states.index(model.state_name(name))
        try:
            start[position] = value
        except (TypeError, ValueError):
            start[position] = np.nan
        if not np.isfinite(start[position]):
            raise ValueError(f"the initial value of {name} must be a finite number, not {value!r}")
    return start


def time_grid(times: ArrayLike) -> np.ndarray:
    """The output times, checked."""
    grid = np.asarray(times, dtype=float)
    if grid.ndim != 1 or grid.size < 2 or not np.isfinite(grid).all() or np.diff(grid).min() <= 0:
        raise ValueError("times must be two or more finite numbers in increasing order")
    return grid


def integrate(model: Model, start: np.ndarray, grid: np.ndarray, rtol: float = RTOL) -> np.ndarray:
    """`simulate` on checked arrays: a row a time, a column a state."""
    infected = list(model.system.infected)
    atol = np.full(len(start), ATOL * _smallest(start))
    for level in INFECTED_ATOLS:
        atol[infected] = level * _smallest(start)
        path = _lsoda(model, start, grid, rtol, atol)
        if not _regrows_unresolved(model, path, level * _smallest(start) / rtol):
            return path
    warnings.warn(
        "the infection falls below 1e-120 of its start and can then regrow: "
        "the timing of any later outbreak is not reliable",
        ModelWarning,
        stacklevel=3,
    )
    return path


def _smallest(start: np.ndarray) -> float:
    amounts = np.abs(start[start != 0])
    return float(amounts.min()) if amounts.size else 1e-9


def _regrows_unresolved(model: Model, path: np.ndarray, floor: float) -> bool:
    """Whether infection is too low for the tolerance at a time when it can grow."""
    infected = list(model.system.infected)
    if not path[0, infected].any():
        return False
    unresolved = np.flatnonzero(path[:, infected].max(axis=1) < floor)
    if not unresolved.size:
        return False
    jacobian = model.system.evaluate("jacobian", path[unresolved[-1]], model.values)
    block = np.nan_to_num(jacobian[np.ix_(infected, infected)])
    return bool(np.linalg.eigvals(block).real.max() > 0)


def _lsoda(
    model: Model, start: np.ndarray, grid: np.ndarray, rtol: float, atol: np.ndarray
) -> np.ndarray:
    system, values, count = model.system, model.values, len(start)
    rates, slopes = system.function("rhs"), system.function("jacobian")
    # Plain floats are several times faster than numpy's scalars.
    unpack = _floored if system.has_roots else np.ndarray.tolist
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", ODEintWarning)
            path = odeint(
                lambda state, _: rates(unpack(state), values),
                start,
                grid,
                Dfun=lambda state, _: np.reshape(slopes(unpack(state), values), (count, count)),
                rtol=rtol,
                atol=atol,
                mxstep=MAX_STEPS,
            )
    except ODEintWarning as failure:
        reason = str(failure).partition(" (")[0].partition(". Run")[0].lower()
        raise SolverError(f"the solver gave up ({reason}); the solution may blow up") from None
    except (ArithmeticError, ValueError, TypeError) as failure:
        raise SolverError(f"the equations cannot be evaluated along the run: {failure}") from None
    if not np.isfinite(path).all():
        moment = grid[np.isfinite(path).all(axis=1).argmin()]
        raise SolverError(f"the solution is no longer finite at t = {moment:g}")
    return path


def _floored(state: np.ndarray) -> list[float]:
    """A trial step may dip just below zero, where a fractional power is undefined."""
    return np.maximum(state, 1e-300).tolist()
