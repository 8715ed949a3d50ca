"""What the plots share: colours, scales and labels. matplotlib is imported only when one is drawn."""

from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from models.errors import InputError
from od.notation import prefixed
from od.plots.provenance import SIMULATED, mark_axes, simulation_notice
from od.recording.outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any

# Okabe and Ito's palette, which every kind of colour blindness tells apart.
BLUE, ORANGE, VERMILION, SKY = "#0072B2", "#E69F00", "#D55E00", "#56B4E9"
_MORE = ("#332288", "#999933", "#882255", "#44AA99", "#000000", "#AA4499")  # from Paul Tol's muted scheme
COLOURS = (BLUE, ORANGE, "#009E73", VERMILION, "#CC79A7", SKY, *_MORE)
GREY = "#707070"
KINDS = {"range": ("Range", "m"), "doppler": ("Doppler", "m/s")}
_OWN = "flyby-od"
_COLUMN_IN = 2.6  # of the axes, in a figure of 3.4 inches


def require_kind(result: Outcome, kind: str) -> None:
    if result.kind != kind:
        raise InputError(f"this plot is of a {kind} result, and this one is of {result.kind}")


def prepared(result: Outcome, kind: str, ax: Axes | None, notice: list[str] | None = None) -> Axes:
    """It says that the tracking is simulated, if it is. `notice` is for a plot of only a part of the result."""
    require_kind(result, kind)
    notice = simulation_notice(result) if notice is None else notice
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained", subplot_kw={"gid": _OWN})[1]
    mark_axes(ax, notice)
    _leave_room_for_title(ax)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#E4E4E4", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def _leave_room_for_title(ax: Axes) -> None:
    """matplotlib sets a title above any inset, so an unseen one stands where the legend and the notice do."""
    inset = ax.inset_axes((0, 0, 1, 1), xticks=[], yticks=[], visible=False, in_layout=False)
    inset.set_axes_locator(partial(_with_margin, ax))


def _with_margin(ax: Axes, _: Any, renderer: Any) -> Any:
    from matplotlib.transforms import Bbox

    above = [each for each in (ax.get_legend(), *_notices(ax)) if each and each.get_visible()]
    box = Bbox.union([ax.bbox, *(each.get_window_extent(renderer) for each in above)])
    return box.transformed(ax.figure.transSubfigure.inverted())


def _notices(ax: Axes) -> list[Any]:
    return [text for text in ax.texts if text.get_gid() == SIMULATED]


def chosen(name: str, options: Any) -> Any:
    if name not in options:
        raise InputError(f"expected one of {', '.join(options)}, not {name!r}")
    return name


def literal(text: str) -> str:
    """A user's text, which matplotlib must neither typeset as mathematics nor hide."""
    short = text if len(text) <= 40 else text[:39] + "…"
    return (f" {short}" if short.startswith("_") else short).replace("$", r"\$")


def station_colours(stations: np.ndarray) -> dict[str, str]:
    return dict(zip(np.unique(stations).tolist(), cycle(COLOURS), strict=False))


def scale_of(values: np.ndarray, unit: str) -> tuple[float, str]:
    finite = np.abs(values[np.isfinite(values)])
    return prefixed(float(finite.max()) / 2 if len(finite) else 0.0, unit)


def legend_above(ax: Axes, **options: Any) -> None:
    """Outside the data, where it can cover nothing, and in as many columns as the axes have room for."""
    from matplotlib.transforms import ScaledTranslation

    if not (count := len(ax.get_legend_handles_labels()[1])):
        return
    lift = ScaledTranslation(0, 10 / 72 if _notices(ax) else 0, ax.figure.dpi_scale_trans)
    # Names or units along the y axis will take much of the width, so there the legend may reach out over them.
    named = any(text.get_text()[-1:].isalpha() or text.get_text()[:1].isalpha() for text in ax.get_yticklabels())
    corner, anchor = ("lower right", (1, 1)) if named else ("lower left", (0, 1))
    room = ax.figure.dpi * (_width_in(ax) + (0.3 if named else -0.1))
    place = {"loc": corner, "bbox_to_anchor": anchor, "bbox_transform": ax.transAxes + lift}
    spacing = {"borderaxespad": 0.1, "borderpad": 0.1, "labelspacing": 0.2, "columnspacing": 0.9, "handletextpad": 0.4}
    rows = 1
    while True:
        columns = -(-count // rows)
        style = {"ncols": columns, "frameon": False, "fontsize": "small", "handlelength": 1.2}
        width = ax.legend(**place, **spacing, **style, **options).get_window_extent().width
        if width <= room or columns == 1:
            break
        # A legend is slow to lay out, so skip the rows that cannot be enough, or that make as many columns.
        rows = max(-(-count // (columns - 1)), int(width / max(room, 1)) if rows == 1 else 0)


def is_wide(ax: Axes) -> bool:
    """Whether it has more room than one column of a journal gives."""
    return _width_in(ax) > 4


def _width_in(ax: Axes) -> float:
    """A figure that we made may yet be shrunk to a column, and is laid out for that."""
    return min(ax.bbox.width / ax.figure.dpi, _COLUMN_IN if ax.get_gid() == _OWN else np.inf)


def explain(ax: Axes, label: str, **style: Any) -> None:
    """An entry in the legend for a kind of line that is drawn in several colours."""
    ax.plot([], [], label=label, color=style.pop("color", GREY), **style)


def stretched(axis: Any, width: float, ticks: list[float]) -> None:
    """Linear within `width` of zero and logarithmic beyond, with these ticks and their negatives."""
    from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

    getattr(axis.axes, f"set_{axis.axis_name}scale")("asinh", linear_width=width)
    axis.set_major_locator(FixedLocator([*(-tick for tick in ticks[::-1]), 0, *ticks]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−")))
