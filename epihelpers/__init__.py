"""Type an epidemic model once, derive everything else from it, and check a paper's claims."""

from importlib import import_module
from typing import Any

# Names load on first use, so that the command line starts without sympy and matplotlib.
_HOMES = {
    "Model": "model",
    "ModelWarning": "model",
    "Parameter": "parameter",
    "SolverError": "analysis.simulate",
    "simulate": "analysis.simulate",
    "vary": "analysis.simulate",
    "disease_free": "analysis.disease_free",
    "disease_free_formula": "analysis.disease_free",
    "next_generation": "analysis.reproduction",
    "r0": "analysis.reproduction",
    "r0_formula": "analysis.reproduction",
    "sensitivity": "analysis.reproduction",
    "threshold": "analysis.reproduction",
    "Equilibrium": "analysis.equilibria",
    "equilibria": "analysis.equilibria",
    "continuation": "analysis.continuation",
    "fit": "analysis.fit",
    "draws": "analysis.draws",
    "ensemble": "analysis.ensemble",
    "prcc": "analysis.global_sensitivity",
    "sobol": "analysis.global_sensitivity",
    "to_sbml": "sbml",
    "Claim": "report.claims",
    "diagram": "report.diagram",
    "sliders": "report.sliders",
    "start": "run.notebook",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'epihelpers' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"epihelpers.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)
