"""Error against products: one figure for each family of solvers, one panel for each problem."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bench.paper.cases import title
from bench.paper.table import Results
from bench.paper.trial import FINAL_ERROR, TARGET_ERROR, Curve

# Every figure has these two, so that the families can be compared through them.
ANCHORS = {"auto": "black", "IMRO-2D": "#D55E00"}
FAMILIES = {
    "methods": ("IMRO-1D", "FIMRO", "ISTA", "FISTA"),
    "gradient": ("SpaRSA", "GPSR-BB", "TwIST", "SPGL1-tau", "SPGL1-sigma"),
    "newton": ("ZeroSR1", "PNOPT", "FPC-AS", "l1-ls"),
}
# Okabe and Ito's colours, which stay apart for colour-blind readers, each with its own dashes.
STYLES = (("#0072B2", "-"), ("#009E73", "-"), ("#CC79A7", "--"), ("#56B4E9", "--"), ("#E69F00", ":"))
ROWS, COLUMNS = 3, 4
FIRST_PRODUCT = 5


def draw(results: Results, folder: Path) -> None:
    """Write paper_<family>.png for each family."""
    folder.mkdir(parents=True, exist_ok=True)
    for family, solvers in FAMILIES.items():
        styles = {name: {"color": colour, "linewidth": 2.6, "zorder": 3} for name, colour in ANCHORS.items()}
        for name, (colour, dashes) in zip(solvers, STYLES, strict=False):
            styles[name] = {"color": colour, "linestyle": dashes, "linewidth": 1.7}
        figure = Figure(figsize=(12, 8), layout="constrained")
        panels = figure.subplots(ROWS, COLUMNS, sharey=True).ravel()
        for panel, (problem, curves) in zip(panels, results.items(), strict=False):
            _draw_panel(panel, title(problem), curves, styles)
        for panel in panels[len(results) :]:
            panel.set_axis_off()
        panels[-1].legend(*panels[0].get_legend_handles_labels(), loc="center", fontsize=13, frameon=False)
        figure.supxlabel("Products with A or Aᵀ", fontsize=13)
        figure.supylabel("Least ‖x − x*‖ / ‖x*‖ so far", fontsize=13)
        figure.savefig(folder / f"paper_{family}.png", dpi=100)


def _draw_panel(panel: Axes, name: str, curves: Mapping[str, Curve], styles: Mapping[str, dict]) -> None:
    for solver, style in styles.items():
        if solver in curves:
            curve = curves[solver]
            panel.loglog(curve.products[1:], np.minimum.accumulate(curve.errors)[1:], label=solver, **style)
    panel.axhline(TARGET_ERROR, color="0.5", linewidth=0.8)
    panel.set(title=name, ylim=(FINAL_ERROR, 2), xlim=(FIRST_PRODUCT, None))
    panel.grid(color="0.92")
