"""A fitted orbit and its Δρ as continuous curves, through the gaps in the tracking."""

from dataclasses import dataclass

import numpy as np

from models.numerics.vectors import FloatArray
from models.propagation.trajectory import Trajectory
from models.signal.network import Route
from models.signal.tracking import Observable, Tracking
from od.keys.values import si
from od.modelling import assembly
from od.modelling.flyby import light_time_s
from od.recording.outcome import Outcome, fit_of, fitted_values

_POINTS = 1201
_SPARE_S = 5.0  # half of what a model's arc has beyond its tracking


def reference_s(result: Outcome) -> float:
    """Where time axes have their zero: when the signal from periapsis arrives, or without one the epoch."""
    flyby = fit_of(result).flyby
    if not (flyby and result.scenario):
        return 0.0
    return si(flyby.periapsis_since_epoch) + light_time_s(result.scenario, si(flyby.periapsis_since_epoch))


def kept_orbit(result: Outcome, start_s: float, stop_s: float) -> Trajectory | None:
    """The fit's own orbit, if the result still holds it and it covers these times."""
    orbit = result.fitted_orbit
    return orbit if orbit and orbit.series.edges_s[0] <= start_s and stop_s <= orbit.series.edges_s[-1] else None


@dataclass(frozen=True, eq=False)
class Curves:
    t_s: FloatArray  # from the epoch
    delta_rho: dict[str, FloatArray]  # by station, in m or m/s; NaN below the horizon


def delta_rho_curves(result: Outcome, observable: Observable) -> Curves:
    """What each station would see whenever the spacecraft is up, with the data's usual count time."""
    table, middle_s, scenario = result.tables["residuals"], reference_s(result), result.require_scenario()
    ends_s = np.array([table["since_epoch_s"].min(), table["since_epoch_s"].max()])
    if fit_of(result).flyby:  # densest at periapsis
        first, last = np.arcsinh((ends_s - middle_s) / 600)
        t_s = middle_s + 600 * np.sinh(np.linspace(first, last, _POINTS))
    else:
        t_s = np.linspace(ends_s[0], ends_s[1], _POINTS)
    stations, counts_s = (
        np.unique(table["station"]).tolist(),
        table["count_time_s"][np.isfinite(table["count_time_s"])],
    )
    tracking = Tracking.of(
        assembly.origin(scenario).to("tt").shifted(np.tile(t_s, len(stations))),
        stations,
        receiver=np.repeat(np.arange(len(stations)), _POINTS),
        observable=observable,
        value=np.nan,
        count_time_s=np.median(counts_s) if len(counts_s) else 60.0,
    )
    model = assembly.model(scenario, tracking)
    values = model.values | fitted_values(fit_of(result))
    start_s, stop_s = model.propagator.frame.span_s
    trajectory = kept_orbit(result, start_s + _SPARE_S, stop_s - _SPARE_S) or model.propagator.propagate(values)
    visible = np.concatenate([model.network.in_view(trajectory, Route(name, name), t_s, 0.0) for name in stations])
    curves = np.full(len(tracking), np.nan)
    stored = sum(effect["kind"] == "delay" for effect in result.document.get("user_effects", ()))
    # A loaded result lacks the user's function, so only its table has Δρ.
    if visible.any() and stored <= len(model.network.user_delays):
        # Ranges that hold the delay have no constant in Δρ. Files can say so too, so the tracked points tell which.
        ranges = np.char.startswith(table["observable"].astype(str), "range")
        tracked_m = np.median((table["delta_rho"] / table["units_per_si"])[ranges]) if ranges.any() else 0.0
        each = (
            model.observables(tracking[visible].with_columns(holds_spacecraft_delay=holds)).delta_rho(
                trajectory, values
            )
            for holds in ((False, True) if observable == Observable.RANGE else (False,))
        )
        curves[visible] = min(each, key=lambda curve: abs(np.median(curve) - tracked_m))
    return Curves(t_s, dict(zip(stations, curves.reshape(len(stations), -1), strict=True)))
