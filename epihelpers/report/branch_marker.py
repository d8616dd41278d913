"""A bifurcation diagram in the slider panel, with a marker that follows the sliders."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from epihelpers.model import Model
from epihelpers.report import style
from epihelpers.report.live_plot import legend_above
from epihelpers.report.readout import html_symbol


class BranchMarker:
    """Draws the result of `continuation` once; `artists` are the parts that move."""

    def __init__(self, axes: Axes, result: Any, state: str) -> None:
        self.axes, self.result, self.state = axes, result, state
        self.parameter: str = result.parameter
        colour = style.colour(result.model, state)
        for index, branch in enumerate(result.branches):
            stable = branch["stable"].to_numpy(bool)
            # The dashes reach one point further each way, so that they meet the solid line.
            dashed = np.convolve(~stable, [1, 1, 1])[1:-1] > 0
            for name, kept, dashes in (("stable", stable, "-"), ("unstable", dashed, "--")):
                heights = branch[state].where(kept)
                label = None if index else name
                axes.plot(branch[self.parameter], heights, dashes, color=colour, label=label)
        if len(result.points):
            axes.plot(result.points["value"], result.points[state], "o", color=colour, ms=4)
        axes.set(xlabel=style.symbol(self.parameter), ylabel=f"steady {style.symbol(state)}")
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        legend_above(axes, 2)
        self.veil = Rectangle((0, 0), 1, 1, transform=axes.transAxes, fc="white", alpha=0.7)
        axes.add_artist(self.veil)
        self.rule = axes.axvline(0, color=style.SLATE, linewidth=0.8)
        (self.dot,) = axes.plot([], [], "o", ms=9, mfc=style.SLATE, mec="white", mew=1.5)
        self.artists: list[Artist] = [self.veil, self.rule, self.dot]
        for artist in self.artists:
            artist.set_animated(True)

    def guesses(self, model: Model, end: pd.Series) -> list[pd.Series]:
        """The diagram's stable states at the model's value, the nearest to `end` first."""
        value, found = model.parameters[self.parameter], []
        for branch in self.result.branches:
            offset = branch[self.parameter].to_numpy() - value
            stable = branch["stable"].to_numpy(bool)
            for row in np.flatnonzero((offset[:-1] * offset[1:] <= 0) & (stable[:-1] | stable[1:])):
                found.append(branch.iloc[row + (not stable[row])][end.index].astype(float))
        return sorted(found, key=lambda state: abs(state[self.state] - end[self.state]))

    def follow(self, model: Model, steady: pd.Series | None) -> str:
        """Move the marker. Returns what the reader must know about the diagram, if anything."""
        values, computed_at = model.parameters, self.result.model.parameters
        value = values.pop(self.parameter)
        height = math.nan if steady is None else steady[self.state]
        moved = [name for name, v in values.items() if not math.isclose(v, computed_at[name])]
        self.veil.set_visible(bool(moved))
        self.rule.set_xdata([value, value])
        self.dot.set_data([value], [height])
        notes = []
        if moved:
            notes.append(
                "The bifurcation diagram is faded because it was computed at other values of "
                f"{', '.join(map(html_symbol, moved))}; the dot is the present steady state."
            )
        (left, right), (bottom, top) = self.axes.get_xlim(), self.axes.get_ylim()
        if not left <= value <= right or height < bottom or height > top:
            notes.append("The dot lies beyond the diagram's axes.")
        return " ".join(notes)
