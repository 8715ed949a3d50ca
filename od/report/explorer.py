"""Residuals to explore in a browser: one HTML file that holds them, plotly.js, and explorer.js to draw them."""

from base64 import b64encode
from collections.abc import Sequence
from importlib import resources, util
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from od.plots.axes import COLOURS, KINDS, scale_of
from od.recording.outcome import Columns
from od.report.html import template

FILE = "residuals.html"
_MODELS = {"transponder": "Transponder (four events)", "moyer": "Moyer (three events)"}


def explorer_page(title: str, residuals: Columns, notice: Sequence[str] = ()) -> str:
    """From a result's `residuals` table, which may lack `bands`, `arc` and one of the models."""
    script = resources.files("od.report").joinpath("explorer.js").read_text(encoding="utf-8")
    page = template("explorer.html")
    return page.render(title=title, notice=notice, data=_data(residuals), plotly=_plotly_js(), script=script)


def _plotly_js() -> str:
    """The copy that the plotly package carries. Importing the package for it would take longer than the page does."""
    if not ((spec := util.find_spec("plotly")) and spec.origin):
        raise ModuleNotFoundError("plotly is not installed: install flyby-od again, or save without plots")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _data(table: Columns) -> dict[str, Any]:
    """Columns for explorer.js. Text that repeats is a list of `names`, and a code for each row."""
    models = {name: label for name, label in _MODELS.items() if f"residual_{name}" in table}
    residuals = {name: table[f"residual_{name}"] / table["units_per_si"] for name in models}
    panels: list[dict[str, str]] = []
    panel, factors = np.zeros(len(table["sigma"]), int), np.ones(len(table["sigma"]))
    for kind, (label, si_unit) in KINDS.items():
        if np.any(rows := np.char.startswith(table["observable"], kind)):
            used = rows & (table["status"] == "used")
            factors[rows], unit = scale_of(next(iter(residuals.values()))[used if used.any() else rows], si_unit)
            panel[rows] = len(panels)
            panels.append({"label": label, "unit": unit})
    links = _coded(_links(table))
    return {
        "times": table["time_utc"].tolist(),
        "panels": panels,
        "panel": _binary(panel, "<u4"),
        "link": links,
        "colours": [colour for _, colour in zip(links["names"], cycle(COLOURS), strict=False)],
        "status": _coded(table["status"]),
        "arc": _coded(table["arc"].astype(str)) if "arc" in table else None,
        "sigma": _binary(np.abs(table["sigma"] / table["units_per_si"]) * factors, "<f8"),
        "models": [{"label": models[name], "values": _binary(residuals[name] * factors, "<f8")} for name in models],
    }


def _links(table: Columns) -> np.ndarray:
    """Such as "DSS-14, X/X", or "DSS-25 → DSS-34, X/Ka" where another station transmits."""
    station, transmitter = table["station"], table["transmitter"]
    links = np.where(transmitter == station, station, transmitter + " → " + station)
    return np.where(table["bands"] == "", links, links + ", " + table["bands"]) if "bands" in table else links


def _coded(column: np.ndarray) -> dict[str, Any]:
    names, codes = np.unique(column, return_inverse=True)
    return {"names": names.tolist(), "codes": _binary(codes, "<u4")}


def _binary(column: np.ndarray, dtype: str) -> str:
    return b64encode(column.astype(dtype).tobytes()).decode()
