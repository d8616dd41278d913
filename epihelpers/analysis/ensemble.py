"""One time course for each of many draws of the parameters."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.integrate import ODEintWarning, odeint

from epihelpers.analysis.simulate import SolverError, initial_vector, integrate, time_grid
from epihelpers.model import Model, ModelWarning


def ensemble(
    model: Model, draws: pd.DataFrame, initial: Mapping[str, float], times: ArrayLike
) -> np.ndarray:
    """Solve for each row of `draws`; gives an array indexed by draw, time and state."""
    start, grid = initial_vector(model, initial), time_grid(times)
    table = pd.DataFrame(model.parameters, index=draws.index)
    for name in draws:
        table[model.parameter_name(name)] = draws[name]
    values = table.to_numpy(float)
    paths = np.full((len(values), len(grid), len(start)), np.nan)
    rates, count, failed = model.system.function("rhs", "numpy"), len(start), []
    atol = np.full(count, 1e-12 * abs(start[start != 0]).min(initial=1))
    atol[list(model.system.infected)] *= 1e-18
    for first in range(0, len(values), 256):
        chunk = list(values[first : first + 256].T.copy())
        size = len(chunk[0])

        def stacked(state: np.ndarray, _: float, chunk: list = chunk) -> np.ndarray:
            return np.array(rates(state.reshape(-1, count).T, chunk)).T.ravel()

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", ODEintWarning)
                flat = odeint(
                    stacked,
                    np.tile(start, size),
                    grid,
                    ml=count - 1,
                    mu=count - 1,
                    rtol=1e-9,
                    atol=np.tile(atol, size),
                    mxstep=20_000,
                )
            paths[first : first + size] = flat.reshape(len(grid), size, count).swapaxes(0, 1)
        except (ODEintWarning, ValueError):
            pass
    for row in np.flatnonzero(~np.isfinite(paths).all(axis=(1, 2))):
        try:
            paths[row] = integrate(model.with_values(**table.iloc[row]), start, grid)
        except (SolverError, ValueError):
            paths[row] = np.nan
            failed.append(str(draws.index[row]))
    if failed:
        warnings.warn(f"these draws failed: {', '.join(failed)}", ModelWarning, stacklevel=2)
    return paths
