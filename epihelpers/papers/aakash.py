"""Aakash and Gunasundari (2023): partial and full vaccination in four Indian states."""

from epihelpers.model import Model
from epihelpers.paper import Paper
from epihelpers.parameter import Parameter

MODEL = Model(
    equations={
        "S": "A - alpha*S*I - mu*S - Vp*S - Vf*S",
        "E": "alpha*S*I - mu*E - delta*E + Vp*S",
        "I": "delta*E - mu*I - mu1*I - gamma*I",
        "R": "Vf*S + gamma*I - mu*R",
    },
    parameters={
        "A": Parameter(17000.0, "arrival of new susceptible people", positive=True),
        "alpha": Parameter(0.0006, "transmission"),
        "delta": Parameter(0.0079, "rate at which the exposed become infectious", positive=True),
        "gamma": Parameter(0.0929, "recovery rate"),
        "mu": Parameter(0.989, "natural death rate", positive=True),
        "mu1": Parameter(0.1, "death rate from the disease"),
        "Vp": Parameter(0.0001, "rate of partial vaccination"),
        "Vf": Parameter(0.03, "rate of full vaccination"),
    },
    infected=["E", "I"],
    new_infections={"E": "alpha*S*I"},
)

PAPER = Paper(
    name="aakash",
    citation=(
        "M. Aakash and C. Gunasundari, Effect of partially and fully vaccinated individuals in "
        "some regions of India: a mathematical study on COVID-19 outbreak, Communications in "
        "Mathematical Biology and Neuroscience 2023:25, doi:10.28919/cmbn/7825."
    ),
    model=MODEL,
)
