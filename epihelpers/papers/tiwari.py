"""Tiwari, Porwal and Barve: infected people classed by their vaccination status."""

from epihelpers.model import Model
from epihelpers.paper import Paper
from epihelpers.parameter import Parameter

MODEL = Model(
    equations={
        "S": "Lambda - beta_C*C*S - beta_V*V*S - beta_N*N*S - mu*S",
        "E": "beta_C*C*S + beta_V*V*S + beta_N*N*S - mu*E - beta*E",
        "C": "q_C*beta*E - mu*C - mu_C*C - gamma_C*C",
        "V": "q_V*beta*E - mu*V - mu_V*V - gamma_V*V",
        "N": "q_N*beta*E - mu*N - mu_N*N - gamma_N*N",
        "R": "gamma_C*C + gamma_V*V + gamma_N*N - mu*R",
    },
    parameters={
        "Lambda": Parameter(17.4 / 365, "births", positive=True),
        "mu": Parameter(7.3 / 365, "natural death rate", positive=True),
        "beta": Parameter(0.14, "rate of leaving incubation"),
        "beta_N": Parameter(0.2, "transmission from the unvaccinated"),
        "beta_C": Parameter(0.1, "transmission from the partly vaccinated"),
        "beta_V": Parameter(0.04, "transmission from the fully vaccinated"),
        "q_N": Parameter(0.30, "share unvaccinated", high=1),
        "q_C": Parameter(0.35, "share partly vaccinated", high=1),
        "q_V": Parameter(0.35, "share fully vaccinated", high=1),
        "mu_N": Parameter(1.17 / 30, "death rate from the disease, unvaccinated"),
        "mu_C": Parameter(0.21 / 30, "death rate from the disease, partly vaccinated"),
        "mu_V": Parameter(0.06 / 30, "death rate from the disease, fully vaccinated"),
        "gamma_N": Parameter(0.95, "recovery rate, unvaccinated"),
        "gamma_C": Parameter(0.97, "recovery rate, partly vaccinated"),
        "gamma_V": Parameter(0.98, "recovery rate, fully vaccinated"),
    },
    infected=["E", "C", "V", "N"],
    new_infections={"E": "beta_C*C*S + beta_V*V*S + beta_N*N*S"},
    shares=[("q_N", "q_C", "q_V")],
)

PAPER = Paper(
    name="tiwari",
    citation=(
        "S. K. Tiwari, P. Porwal and T. Barve, Transmission dynamics of coronavirus and the "
        "effect of vaccination using SEIR model, Serdica Mathematical Journal."
    ),
    model=MODEL,
)
