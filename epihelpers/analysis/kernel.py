"""A model's equations rewritten to be cheap inside a solver's loop."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from epihelpers.system import System


@dataclass(frozen=True)
class Kernel:
    """Compiled functions; whatever depends on the parameters alone is worked out once a run."""

    constants: Callable[..., Any]  # (values) -> the constants
    rates: Callable[..., Any]  # (state, constants) -> the right-hand sides
    slopes: Callable[..., Any]  # (state, constants) -> the Jacobian's entries at `pattern`
    pattern: tuple[tuple[int, int], ...]  # row and column of each entry that may not be zero


@lru_cache(maxsize=32)
def kernel(system: System, module: str) -> Kernel:
    """The kernel for plain floats if `module` is "math", or for arrays if it is "numpy"."""
    # Users' names never reach the generated code.
    states = sp.symbols(f"x:{len(system.states)}")
    parameters = sp.symbols(f"p:{len(system.parameters)}")
    names = dict(zip((*system.states, *system.parameters), (*states, *parameters), strict=True))
    constants: dict[sp.Expr, sp.Symbol] = {}
    rates = [
        _rewrite(_factor_out(state, rate), states, constants)
        for state, rate in zip(states, system.rhs.xreplace(names), strict=True)
    ]
    slopes = {
        (row, column): rate.diff(state)
        for row, rate in enumerate(rates)
        for column, state in enumerate(states)
        if rate.has(state)
    }

    def compiled(arguments: list[Any], expressions: Any) -> Callable[..., Any]:
        def shared_parts(parts: list[sp.Expr]) -> Any:
            return sp.cse(parts, symbols=sp.numbered_symbols("c"), order="none")

        return sp.lambdify(
            arguments, list(expressions), module, cse=shared_parts, docstring_limit=0
        )

    arguments = [states, list(constants.values())]
    return Kernel(
        constants=compiled([parameters], constants),
        rates=compiled(arguments, rates),
        slopes=compiled(arguments, slopes.values()),
        pattern=tuple(slopes),
    )


def _factor_out(state: sp.Symbol, rate: sp.Expr) -> sp.Expr:
    """Gather a state's own terms, so that a*x - b*x*y becomes x*(a - b*y)."""
    terms = sp.Add.make_args(rate)
    own = [term for term in terms if {state, state**2} & set(sp.Mul.make_args(term))]
    others = [term for term in terms if term not in own]
    return state * sp.Add(*(term / state for term in own)) + sp.Add(*others)


def _rewrite(
    expression: sp.Expr, states: tuple[sp.Symbol, ...], constants: dict[sp.Expr, sp.Symbol]
) -> sp.Expr:
    """Put a symbol for each part that is free of states, and note it in `constants`."""
    if not expression.has(*states):
        if expression.could_extract_minus_sign() and not (-expression).could_extract_minus_sign():
            return -_rewrite(-expression, states, constants)
        return constants.setdefault(expression, sp.Symbol(f"k{len(constants)}"))
    if expression.is_Symbol:
        return expression
    if expression.is_Pow and expression.exp.is_Number:
        return _rewrite(expression.base, states, constants) ** expression.exp
    if not (expression.is_Add or expression.is_Mul):
        return expression.func(*(_rewrite(part, states, constants) for part in expression.args))
    coefficients: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(expression):
        coefficient, varying = term.as_independent(*states, as_Add=False)
        coefficients[varying] += coefficient
    terms = []
    for varying, coefficient in coefficients.items():
        factors = (coefficient, *sp.Mul.make_args(varying))
        terms.append(
            sp.Mul(*(f if f in (1, -1) else _rewrite(f, states, constants) for f in factors))
        )
    return sp.Add(*terms)
