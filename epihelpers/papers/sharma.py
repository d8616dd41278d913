"""Sharma, Tripathi and Jadoun (2021): vaccination and an environmental reservoir of virus."""

from epihelpers.model import Model
from epihelpers.paper import UNCERTAINTY_SETTINGS, Paper, time_settings
from epihelpers.parameter import Parameter

MODEL = Model(
    equations={
        "X": "Lambda - beta1*X*I - beta2*V*X - d*X - phi*X + eta*I + nu*Y",
        "Y": "phi*X - d*Y - nu*Y",
        "I": "beta1*X*I + beta2*V*X - (alpha + eta + d)*I",
        "V": "gamma*I - sigma*V",
    },
    parameters={
        "Lambda": Parameter(2000.0, "arrival of new susceptible people", positive=True),
        "d": Parameter(0.02, "natural death rate", positive=True),
        "alpha": Parameter(2.0, "death rate from the disease"),
        "beta1": Parameter(0.015, "transmission from an infective person"),
        "beta2": Parameter(0.01, "transmission from the reservoir"),
        "phi": Parameter(0.35, "vaccination rate"),
        "nu": Parameter(0.06, "rate at which the vaccine wanes"),
        "eta": Parameter(1.0, "recovery rate"),
        "gamma": Parameter(0.03, "shedding of virus into the reservoir"),
        "sigma": Parameter(0.2, "clearance of virus from the reservoir", positive=True),
    },
    infected=["I", "V"],
    new_infections={"I": "beta1*X*I + beta2*V*X"},
)


def _family(name: str, *values: float) -> Parameter:
    return Parameter(
        values,
        f"multiples of {name}, one for each curve",
        positive=True,
        assumed="the text gives no values for these curves",
    )


PAPER = Paper(
    name="sharma",
    citation=(
        "D. Sharma, A. Tripathi and M. K. Jadoun, Mathematical modeling of the spread of corona "
        "virus in presence of vaccination, International Journal of Mathematical Archive 12(10), "
        "2021, 1-12."
    ),
    model=MODEL,
    settings={
        "X0": Parameter(100.0, "susceptible people at the start"),
        "Y0": Parameter(900.0, "vaccinated people at the start"),
        "I0": Parameter(500.0, "infective people at the start"),
        "V0": Parameter(100.0, "virus in the reservoir at the start"),
        **time_settings(60.0, "the text gives no time span; this one shows the curves settle"),
        **{
            f"{name}_factors": _family(name, 0.5, 1.0, 1.5, 2.0)
            for name in ("beta1", "beta2", "sigma", "eta", "phi", "nu")
        },
        **UNCERTAINTY_SETTINGS,
    },
)
