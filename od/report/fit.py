"""The pages of `run` and `fit`."""

import math
import shlex
from typing import Any

import astropy.units as u

from models.flyby.geometry import ASYMPTOTE_S
from models.parameters import STATE
from models.solar_system.bodies import BODIES
from od import plots
from od.keys.values import si
from od.notation import NOTHING, Cell, Joined, amount, fixed, joined, number, with_sigma
from od.recording.outcome import Outcome
from od.records.auto import Automatic
from od.records.comparison import Comparison, RejectedPoint, Shift
from od.records.fit import FitRecord, Flyby, ParameterValue
from od.records.record import plain, view
from od.report.events import events_table
from od.report.page import Chart, Page, Table, shown
from od.report.provenance import repeat, title
from od.report.uncertainty import budget_tables, nuisance_charts, nuisance_table, rtn_table
from od.report.verdict import step_cells, verdict
from od.scenario.loading import load_scenario

MODELS = {"moyer": "Moyer (3 events)", "transponder": "Transponder (4 events)"}
_MOST_LISTED = 200
_NOT_MEASURED = "This rests on simulated tracking, so the residuals say nothing of the real flight."


def page(result: Outcome) -> Page:
    document = view(Comparison, result.document)
    fit, files = document.fits["transponder"], document.data.sha256
    stations = ", ".join(dict.fromkeys(entry.station for entry in fit.statistics))
    tables = [
        _fits(document),
        _chosen(result),
        _flyby(fit, fit.flyby),
        *(_flyby(fit, each, each.body) for each in fit.encounters),
        _hyperbolas(fit),
        _bound_orbit(fit),
        _parameters(document),
        nuisance_table(fit),
        rtn_table(fit, detail=not fit.bound_orbit),
        *budget_tables(fit),
        _shift(document.shift),
        _statistics(fit),
        events_table(document.events),
        _rejected(document.rejected),
    ]
    command = f"fit scenario.toml {shlex.join(files)}" if files else "run scenario.toml"
    kind = "simulated observations" if document.data.simulated and not files else "observations"
    answer = verdict(document, result.scenario or load_scenario(plain(document.scenario)))
    return Page(
        title(document),
        f"{sum(fit.observations.values()):,} {kind} from {stations}, fitted in the {fit.frame} frame with and "
        "without the transponder's delay. Δρ is the difference that the delay makes to the signal.",
        [*answer, _NOT_MEASURED] if document.data.simulated else answer,
        [table for table in tables if table.rows],
        [*_charts(result, document), *nuisance_charts(fit)],
        [*document.notes, *(f"Not used ({n:,}): {why}." for why, n in document.data.skipped.items())],
        repeat=repeat(document, command, hashes=files),
    )


def _charts(result: Outcome, document: Comparison) -> list[Chart]:
    links = document.fits["transponder"].statistics
    kinds = [kind for kind in ("range", "doppler") if any(kind in link.observable for link in links)]

    def delta_rho(figure: Any) -> None:
        for kind, ax in zip(kinds, figure.subplots(len(kinds), squeeze=False)[:, 0], strict=True):
            plots.delta_rho(result, kind, ax)

    def residuals(figure: Any) -> None:
        for kind, (left, right) in zip(kinds, figure.subplots(len(kinds), 2, squeeze=False), strict=True):
            plots.residuals(result, "transponder", kind, left)
            plots.residual_difference(result, kind, right)

    height_in = 0.6 + 2.8 * len(kinds)
    caption = "Observed less computed after the transponder-aware fit, and how Moyer's fit differs from that."
    charts = [Chart("residuals", caption, residuals, (9, height_in))]
    if document.failure or not result.can_propagate:
        return charts
    return [
        Chart(
            "geometry",
            "The path in the plane of the orbit, and where it was tracked.",
            lambda f: plots.geometry(result, f.add_subplot()),
            (8, 5),
        ),
        Chart(
            "delta_rho",
            "Δρ, transponder less Moyer. Thick where it is tracked; thin for a steady uplink, whenever in view.",
            delta_rho,
            (8, height_in),
        ),
        *charts,
    ]


def _fits(document: Comparison) -> Table:
    def column(fit: FitRecord) -> dict[str, str]:
        iterations = "1 iteration" if fit.iterations == 1 else f"{fit.iterations} iterations"
        converged = "yes" if fit.converged else "no"
        return {
            "Converged": Joined(
                f"{converged}, {iterations}", {"Converged": converged, "Iterations": str(fit.iterations)}
            ),
            "Used / rejected": used_and_rejected(fit),
            "Reduced chi-square": number(fit.reduced_chi_square, 4),
            "Range RMS": shown(fit.rms.range),
            "Doppler RMS": shown(fit.rms.doppler),
            "Range RMS, predicted span": shown(fit.predicted_rms.range),
            "Doppler RMS, predicted span": shown(fit.predicted_rms.doppler),
        }

    moyer, transponder = (column(document.fits[model]) for model in MODELS)
    return Table(
        "The two fits",
        ["", *MODELS.values()],
        [[k, moyer[k], v] for k, v in transponder.items() if v != NOTHING],
        name="fits",
    )


def used_and_rejected(fit: FitRecord) -> str:
    return joined(" / ", {"Used": f"{fit.observations.used:,}", "Rejected": f"{fit.observations.rejected:,}"})


def _chosen(result: Outcome) -> Table:
    choices = view(Automatic, auto).choices if (auto := result.document.get("auto")) else []
    rows = [
        [choice.key, "as in scenario.toml" if choice.key == "orbit" else choice.value, choice.reason]
        for choice in choices
    ]
    caption = "scenario.toml in the result's folder gives the same fit without --auto."
    return Table("Chosen by --auto", ["Key", "Value", "Reason"], rows, caption, name="chosen", prose=True)


def _flyby(fit: FitRecord, flyby: Flyby | None, body: str = "") -> Table:
    rows = []
    if flyby and fit.converged:
        sigma, ellipse = flyby.sigma, flyby.b_plane_ellipse
        halves = {
            "B-plane semi-major": shown(ellipse.semi_major, 2),
            "B-plane semi-minor": shown(ellipse.semi_minor, 2),
        }
        rows = [
            ["Periapsis (UTC)", flyby["periapsis_time_utc"][:26], shown(sigma.periapsis_time, 2)],
            _term("Periapsis radius", flyby.periapsis_radius, sigma.periapsis_radius),
            _term("Periapsis altitude", flyby.periapsis_altitude, sigma.periapsis_radius),
            _term("Periapsis speed", flyby.periapsis_speed, sigma.periapsis_speed),
            _term("Turn angle", flyby.turn_angle, sigma.turn_angle),
            ["B-plane ellipse", "", joined(" × ", halves)],
            *([["Step in v∞", *cells]] if not body and (cells := step_cells(fit)) else []),
        ]
    title = f"The flyby{f' of {body.title()}' if body else ''}, from the transponder fit"
    return Table(title, ["", "Value", "Sigma"], rows, name=f"flyby {body}" if body else "flyby")


def _hyperbolas(fit: FitRecord) -> Table:
    """They osculate at different places, so their v∞ differ by far more than an anomaly, even where there is none."""
    rows = []
    if (flyby := fit.flyby) and fit.converged:
        sigma, apart = flyby.sigma, f"{ASYMPTOTE_S / 3600:g} h " if fit.center in BODIES else ""
        modelled = flyby.v_inf_out - flyby.v_inf_in - si(flyby.delta_v_inf) * flyby.v_inf_in.unit
        rows = [
            _term(f"v∞, osculating {apart}before periapsis", flyby.v_inf_in, sigma.v_inf_in),
            _term("  its right ascension", flyby.right_ascension_in, sigma.right_ascension_in),
            _term("  its declination", flyby.declination_in, sigma.declination_in),
            ["Change by the modelled forces, not an anomaly", shown(modelled, signed=True), ""],
            *([["The step that the fit holds", *cells]] if (cells := step_cells(fit)) else []),
            _term(f"v∞, osculating {apart}after periapsis", flyby.v_inf_out, sigma.v_inf_out),
            _term("  its right ascension", flyby.right_ascension_out, sigma.right_ascension_out),
            _term("  its declination", flyby.declination_out, sigma.declination_out),
        ]
    return Table(
        "Two osculating hyperbolas of the one fitted orbit",
        ["", "Value", "Sigma"],
        rows,
        "Between the two places the other bodies and the gravity field change the osculating v∞. That is no step: "
        "to measure one, estimate `anomaly` or an impulse, or use the command `anomaly`.",
        name="hyperbolas",
    )


def _bound_orbit(fit: FitRecord) -> Table:
    rows = []
    if (orbit := fit.bound_orbit) and fit.converged:
        sigma = orbit.sigma
        rows = [
            _term("Semi-major axis", orbit.semi_major_axis, sigma.semi_major_axis),
            ["Eccentricity", fixed(orbit.eccentricity, decimals=9, signed=False), number(sigma.eccentricity, 2)],
            _term("Inclination", orbit.inclination, sigma.inclination),
            ["Period", Cell(f"{si(orbit.period):,.5f} s", si(orbit.period), "s"), shown(sigma.period, 2)],
            _term("Periapsis altitude", orbit.periapsis_altitude, sigma.periapsis_altitude),
            _term("Apoapsis altitude", orbit.apoapsis_altitude, sigma.apoapsis_altitude),
        ]
    title = f"The orbit about {fit.center.title()}, from the transponder fit"
    return Table(title, ["", "Value", "Sigma"], rows, "The osculating ellipse at the epoch.", name="orbit")


def _term(label: str, value: u.Quantity, sigma: u.Quantity) -> list[str]:
    unit = str(value.unit).replace(" ", "")
    if unit == "rad":
        degrees, sigma_deg = math.degrees(si(value)), math.degrees(si(sigma))
        return [label, Cell(f"{degrees:.5f}°", degrees, "deg"), Cell(shown(sigma, 2), sigma_deg, "deg")]
    return [label, Cell(f"{si(value) / 1e3:,.6f} k{unit}", si(value), unit), shown(sigma, 2)]


def _parameters(document: Comparison) -> Table:
    moyer, whole = (document.fits[model].parameters for model in MODELS)
    own = {name: entry for name, entry in whole.items() if "start_s" not in entry}

    def cell(name: str, entry: ParameterValue | None) -> str:
        return with_sigma(entry.value, entry.sigma, entry.unit, 1 if name in STATE else 0) if entry else NOTHING

    rows = [[n, cell(n, moyer.get(n)), cell(n, entry), amount(entry.sigma, entry.unit, 2)] for n, entry in own.items()]
    moves = any(name.partition(":")[0] in STATE for name in own.keys() - STATE)
    of_bodies = "; a body's state is at the epoch of its own orbit" if moves else ""
    return Table(
        "Estimated parameters",
        ["", "Moyer", "Transponder", "Sigma"],
        rows,
        f"At {document.fits['moyer'].epoch}{of_bodies}.",
        detail=set(own) <= set(STATE),
        name="parameters",
    )


def _shift(shift: Shift | None) -> Table:
    rows = []
    if shift:
        linear, sigmas = shift.predicted, shift.in_sigmas
        rows = [
            [label, _change(fitted, digits), _change(predicted, digits), fixed(size, decimals=3, signed=False)]
            for label, fitted, predicted, size, digits in (
                ("Position at the epoch", shift.position, linear.position, sigmas.position, 3),
                ("Velocity at the epoch", shift.velocity, linear.velocity, sigmas.velocity, 3),
                ("Periapsis time", shift.periapsis_time, linear.periapsis_time, sigmas.periapsis_time, 3),
                ("Ascending node", shift.node, linear.node, sigmas.node, 3),
                ("v∞, inbound", shift.v_inf_in, linear.v_inf_in, sigmas.v_inf_in, 1),
                ("v∞, outbound", shift.v_inf_out, linear.v_inf_out, sigmas.v_inf_out, 1),
            )
            if fitted is not None
        ]
    return Table(
        "The shift: Moyer less transponder", ["", "Fitted", "Predicted from Δρ", "In sigmas"], rows, name="shift"
    )


def _change(value: u.Quantity, digits: int) -> str:
    """A number with its sign, or the length of a vector."""
    return shown(value, digits, signed=True) if value.isscalar else shown(math.hypot(*si(value)) * value.unit, digits)


def _statistics(fit: FitRecord) -> Table:
    several = len({link.bands for link in fit.statistics}) > 1
    rows = [
        [
            link.station if link.transmitter == link.station else f"{link.station} from {link.transmitter}",
            f"{link.observable} {link.bands}" if several else link.observable,
            f"{link.used:,}",
            f"{link.rejected:,}",
            amount(link.mean, link.unit, 2, signed=True),
            amount(link.rms, link.unit),
            number(link.rms_sigma),
        ]
        for link in fit.statistics
    ]
    header = ["Station", "Observable", "Used", "Rejected", "Mean", "RMS", "RMS/σ"]
    return Table(
        "Residuals of the transponder fit",
        header,
        rows,
        detail=not (fit.observations.rejected or several),
        name="residuals",
    )


def _rejected(points: list[RejectedPoint]) -> Table:
    rows = [
        [p["time_utc"], p.station, p.observable, number(p.residual_sigma, signed=True)] for p in points[:_MOST_LISTED]
    ]
    caption = (
        f"The first {len(rows)} of {len(points):,}; residuals.csv has them all." if len(points) > len(rows) else ""
    )
    return Table(
        "Rejected observations", ["Time (UTC)", "Station", "Observable", "Sigmas"], rows, caption, True, name="rejected"
    )
