"""Time a slider's move against drawing a new figure for it: python tests/benchmarks/sliders.py

Both sides solve the model, work out R0 and stability, and encode a PNG of the same size. They
take turns over the same values, and the clock is the process's CPU time.
"""

import io
import statistics
import time
import warnings

import numpy as np

import epihelpers as epi
from epihelpers import papers
from epihelpers.report import readout, style
from epihelpers.report.sliders import RTOL

MOVES = 40
CASES = {  # the slider, its range, the initial state, the time span and the states to draw
    "sharma": ("phi", (0.01, 100, "log"), {"X": 100, "Y": 900, "I": 500, "V": 100}, 60, "XYIV"),
    "tiwari": ("q_V", (0, 1), {"S": 2, "E": 0.3, "N": 0.1}, 100, "SECVNR"),
    "aakash": ("Vp", (0, 0.5), {"S": 17000, "E": 100, "I": 10}, 20, "SEIR"),
    "okrinya": ("d", (0, 4), {"Q": 0.99, "L": 0.01, "N": 1}, 600, "SARP"),
}


def new_figure(panel):
    """The panel's present picture and results, made from nothing as `interact` would."""
    model = panel.start.with_values(**panel.values)
    run = epi.simulate(model, panel.initial, panel.times, rtol=RTOL)
    readout.threshold_line(model)
    readout.steady_state(model, [run.iloc[-1]])
    plot = panel.plot
    shape = plot.axes[0].get_gridspec().get_geometry()
    figure, grid = style.panels(*shape, size=tuple(plot.figure.get_size_inches()), squeeze=False)
    for axes, old in zip(grid.flat, plot.axes, strict=False):
        for faint in plot.faint[old]:
            axes.plot(*faint.get_data(), alpha=0.25, linewidth=4)
        for column, line in plot.lines[old].items():
            axes.plot(run.iloc[:, column], color=line.get_color(), label=line.get_label())
        axes.set_xlabel(old.get_xlabel())
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
    figure.savefig(io.BytesIO(), format="png")


def milliseconds(action, *arguments):
    start = time.process_time()
    action(*arguments)
    return 1000 * (time.process_time() - start)


def measure(paper):
    name, span, initial, end, show = CASES[paper]
    model, times = papers.load(paper).model, np.linspace(0, end, 401)
    panel = epi.sliders(model, {name: span}, initial, times, show=list(show), reference=model)
    slider = panel.controls.sliders[name]
    new_figure(panel)  # fonts and compiled equations load outside the timing
    moves, figures = [], []
    for position in np.linspace(slider.max, 1, MOVES).astype(int):
        moves.append(milliseconds(setattr, slider, "value", position))
        figures.append(milliseconds(new_figure, panel))
    return moves, figures


def main():
    warnings.simplefilter("ignore", epi.ModelWarning)
    print("| Model | Move, median (ms) | Move, slowest (ms) | New figure, median (ms) | Ratio |")
    print("|---|--:|--:|--:|--:|")
    for paper in CASES:
        moves, figures = measure(paper)
        move, figure = statistics.median(moves), statistics.median(figures)
        print(f"| {paper} | {move:.0f} | {max(moves):.0f} | {figure:.0f} | {figure / move:.1f} |")


if __name__ == "__main__":
    main()
