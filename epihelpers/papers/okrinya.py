"""Okrinya and Timinibife (2022): virus on surfaces, and people who refuse the vaccine."""

from epihelpers.model import Model
from epihelpers.paper import Paper
from epihelpers.parameter import Parameter

MODEL = Model(
    equations={
        "Q": "lam*(1 - Q) + rho*R + eta*V - (a*S + b*A + d*P + (1 - m))*Q"
        " + f*(Q - 1)*N + sigma*Q*S",
        "L": "(a*S + b*A + d*P)*Q - (omega + lam)*L + f*L*N + sigma*L*S",
        "S": "(1 - k)*omega*L + tau*A - (beta + sigma + lam)*S + f*S*N + sigma*S^2",
        "A": "k*omega*L - (e + tau + lam)*A + f*A*N + sigma*A*S",
        "V": "(1 - m)*Q + theta*R - (eta + lam)*V + f*V*N + sigma*V*S",
        "R": "beta*S + e*A - (theta + rho + lam)*R + f*R*N + sigma*R*S",
        "P": "g*S*N + h*A*N - phi*N*P*Q - gamma*P",
        "N": "(lam - mu)*N - sigma*S*N - f*N^2",
    },
    parameters={
        "lam": Parameter(0.0221, "birth rate", positive=True),
        "a": Parameter(2.551, "transmission from the symptomatic"),
        "b": Parameter(6.326, "transmission from the asymptomatic"),
        "d": Parameter(0.0000628, "transmission from surfaces"),
        "beta": Parameter(5.0357, "recovery rate of the symptomatic"),
        "e": Parameter(43.571, "recovery rate of the asymptomatic"),
        "f": Parameter(0.01224, "crowding, which limits the population", positive=True),
        "mu": Parameter(0.00182, "natural death rate", positive=True),
        "eta": Parameter(4.081, "rate at which the vaccine wanes"),
        "tau": Parameter(1.7857, "rate at which the asymptomatic develop symptoms"),
        "g": Parameter(2.0306, "shedding onto surfaces by the symptomatic"),
        "h": Parameter(0.05102, "shedding onto surfaces by the asymptomatic"),
        "omega": Parameter(0.0244, "rate of leaving the latent stage"),
        "rho": Parameter(4.286, "rate at which the recovered become susceptible"),
        "k": Parameter(0.005, "share of cases that start without symptoms", high=1),
        "theta": Parameter(0.42857, "vaccination rate of the recovered"),
        "phi": Parameter(0.0000628, "removal of virus from surfaces by touch"),
        "gamma": Parameter(0.5102, "decay of virus on surfaces", positive=True),
        "m": Parameter(0.01, "share who refuse the vaccine", high=1),
        "sigma": Parameter(
            0.043 / 0.0196,
            "death rate from the disease",
            assumed="not listed for Fig. 1; Table 2 gives 0.043 / 0.0196",
        ),
    },
    infected=["L", "S", "A", "P"],
    new_infections={"L": "(a*S + b*A + d*P)*Q"},
)

PAPER = Paper(
    name="okrinya",
    citation=(
        "A. B. Okrinya and C. N. Timinibife, Global stability analysis of a mathematical model on "
        "the transmission dynamics of Covid-19 with vaccination, International Journal of "
        "Mathematics and Computer Research 10(12), 2022, 3039-3049, doi:10.47191/ijmcr/v10i12.06."
    ),
    model=MODEL,
    aliases={"lambda": "lam"},
)
