"""Pictures of a model, and of the difference between two. Importing this needs matplotlib."""

import io
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from si_transform.errors import Error
from si_transform.geodesy.mesh import Floats
from si_transform.geodesy.model import Direction, Model
from si_transform.models.diff import CHANGED, shifts

# In kilometres of D48/GK: the corners of the picture, and places to find one's way by.
_SLOVENIA = np.array([[365.0, 20.0], [635.0, 200.0]])
_TOWNS = {
    "Koper": (401, 46),
    "Bovec": (389, 133),
    "Ljubljana": (462, 101),
    "Novo mesto": (514, 73),
    "Maribor": (550, 157),
    "Lendava": (612, 159),
}
_WIDEST_WITH_NAMES = 400  # on a wider map they run into each other
_SAMPLES = 541
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "text.parse_math": False,  # a version's name may hold $
    "svg.hashsalt": "si-transform",
}


def draw(name: str, model: Model, old: tuple[str, Model] | None, whole: bool, kind: str) -> bytes:
    """A PNG or SVG of the model, or of its results minus those of `old`."""
    with matplotlib.rc_context(_STYLE):
        figure = difference(*old, name, model, whole) if old else overview(name, model, whole)
        output = io.BytesIO()
        figure.savefig(output, format=kind, dpi=110, metadata={"Date": None})
        return output.getvalue()


def overview(name: str, model: Model, whole: bool = False) -> Figure:
    sheet = _Sheet(model, whole)
    moved = np.column_stack(model.mesh(Direction.GK2TM).transform(*sheet.points.T)) - sheet.points
    sheet.triangles(model, "#5b7c99")
    sheet.main.plot(*model.gk.T / 1000, ".", color="#1f3b57", markersize=2.5)
    sheet.main.set_title(
        f"Model {name}: {len(model.gk):,} tie points, {len(model.triangles):,} triangles"
    )
    for axes, values, title in zip(sheet.sides, moved.T, ("e − y", "n − x"), strict=True):
        sheet.surface(axes, values, np.nanmin(values), np.nanmax(values), "viridis")
        axes.set_title(f"Shift from D48/GK to D96/TM: {title} (m)")
    return sheet.figure


def difference(old_name: str, old: Model, name: str, model: Model, whole: bool = False) -> Figure:
    sheet = _Sheet(model, whole)
    moved = 100 * shifts(old, model, sheet.points)
    if np.isnan(moved).all():
        raise Error("the two versions cover no common area in the picture")
    distance = np.hypot(*moved.T)
    top = max(np.nanmax(distance), 100 * CHANGED)
    sheet.surface(sheet.main, distance, 0, top, "Oranges")
    sheet.triangles(model, "#00000030")
    sheet.main.set_title(f"Model {name} against {old_name}: distance between the results (cm)")
    for axes, values, title in zip(sheet.sides, moved.T, ("East", "North"), strict=True):
        sheet.surface(axes, values, -top, top, "RdBu_r")
        axes.set_title(f"{title}: {name} less {old_name} (cm)")
    return sheet.figure


class _Sheet:
    """A large map beside two small ones, and the D48/GK points at which they are sampled."""

    def __init__(self, model: Model, whole: bool) -> None:
        low, high = model.gk.min(axis=0) / 1000, model.gk.max(axis=0) / 1000
        near = np.maximum(low, _SLOVENIA[0]), np.minimum(high, _SLOVENIA[1])
        if not whole and (near[0] < near[1]).all():
            low, high = near
        self._axes = np.linspace(low, high, _SAMPLES).T
        self.points: Floats = 1000 * np.stack(np.meshgrid(*self._axes), axis=-1).reshape(-1, 2)

        self.figure = Figure(figsize=(12, 5.4), layout="constrained")
        cells = self.figure.add_gridspec(2, 2, width_ratios=(2.1, 1))
        self.main = self.figure.add_subplot(cells[:, 0])
        self.sides = [self.figure.add_subplot(cells[row, 1]) for row in (0, 1)]
        self.main.set(xlabel="y (km, D48/GK)", ylabel="x (km)")
        for axes in (self.main, *self.sides):
            axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
            for place in _TOWNS.values():
                axes.plot(*place, "o", color="black", mec="white", markersize=5, zorder=4)
        if high[0] - low[0] > _WIDEST_WITH_NAMES:
            return
        for town, place in _TOWNS.items():
            self.main.annotate(
                town,
                place,
                xytext=(0, 6),
                textcoords="offset points",
                ha="center",
                path_effects=[withStroke(linewidth=3, foreground="white")],
            )

    def triangles(self, model: Model, colour: str) -> None:
        self.main.triplot(*model.gk.T / 1000, model.triangles, color=colour, linewidth=0.5)

    def surface(self, axes: Axes, values: Floats, low: float, high: float, colours: str) -> None:
        # The margin keeps a surface that is level, but for rounding, in one colour.
        levels = MaxNLocator(14).tick_values(low, max(high, low + 0.01))
        if low == -high:  # zero belongs in the middle of a band, not between two
            levels = np.linspace(1.001 * low, 1.001 * high, 16).tolist()
        bands = axes.contourf(*self._axes, values.reshape(_SAMPLES, -1), levels, cmap=colours)
        bar = axes.inset_axes((1.02, 0, 0.03, 1))
        self.figure.colorbar(bands, cax=bar, ticks=MaxNLocator(6))
