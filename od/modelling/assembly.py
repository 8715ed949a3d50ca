"""The models that a scenario describes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np

from fitting.parameters import select
from models.constants import YEAR_S, C
from models.errors import InputError, notices
from models.flyby.geometry import ASYMPTOTE_S
from models.forces.force import Force
from models.forces.impulse import Impulse
from models.frames import TIME_SCALES, Frame
from models.numerics.vectors import FloatArray, norm
from models.parameters import Parameter
from models.propagation.propagator import Propagator
from models.signal.corrections.correction import Correction
from models.signal.corrections.site_errors import SiteErrors
from models.signal.network import Network, station_kinds
from models.signal.observables import Observables
from models.signal.passes import station_passes
from models.signal.station_paths import station_paths
from models.signal.tracking import Tracking
from models.signal.transponder import CALIBRATION, CONSTANT, DELAY, PHASE_EXCESS, VARIATION
from models.signal.user import UserCorrection, UserDelay
from models.solar_system.bodies import EARTH
from models.time.epoch import Epoch
from od.formats.text.times import parse_time
from od.keys.effects import Environment
from od.keys.schema import Orbit
from od.keys.tables import Tables, changed, parameter_keys, user_effects, user_forces
from od.keys.values import si
from od.modelling.body_orbits import satellites
from od.modelling.range_steps import step_biases
from od.modelling.sites import stations_of
from od.modelling.state import aimed, state_of
from od.modelling.system import bodies_of

LONGEST_ARC_YEARS = 10
_FASTEST_M_S = 1e5  # bounds the light time before there is an orbit to tell it


def environment(scenario: Tables) -> Environment:
    bodies, center = bodies_of(scenario), scenario.orbit.center
    delays = [delay for own in scenario.stations.values() for delay in (own.uplink_delay, own.downlink_delay)]
    third_bodies = tuple(bodies[name] for name in scenario.forces.third_bodies if name != center)
    has_delays = any(delay is not None for delay in delays)
    return Environment(bodies[center], third_bodies, has_delays, bodies, attitude=scenario.spacecraft.law)


def origin(scenario: Tables) -> Epoch:
    """The orbit's epoch, from which the frame counts its seconds."""
    return parse_time(scenario.orbit.epoch).to(TIME_SCALES[scenario.frame])


def state(scenario: Tables, orbit: Orbit, frame: str) -> FloatArray:
    """Position and velocity of any `[orbit]` table, among the scenario's own bodies."""
    impulses = [each for each in scenario.forces.models(environment(scenario)) if isinstance(each, Impulse)]
    placed = propagator(changed(scenario, {"orbit": orbit}), 0, 0).frame if scenario.bodies else None
    return state_of(orbit, frame, placed, impulses)


def propagator(scenario: Tables, start_s: float, stop_s: float) -> Propagator:
    return _propagator(scenario, environment(scenario), start_s, stop_s)


def _propagator(scenario: Tables, seen: Environment, start_s: float, stop_s: float) -> Propagator:
    span_s = (min(float(start_s), 0.0), max(float(stop_s), 0.0))
    if span_s[1] - span_s[0] > LONGEST_ARC_YEARS * YEAR_S:
        raise InputError(
            f"the arc, with the orbit's epoch, spans {(span_s[1] - span_s[0]) / YEAR_S:.1f} years, and the "
            f"limit is {LONGEST_ARC_YEARS}. Check the dates"
        )
    frame = Frame(
        scenario.frame, origin(scenario), span_s, seen.center, scenario.corrections.earth_orientation, seen.bodies
    )
    if moving := satellites(scenario, seen, frame.origin, span_s):
        frame = moving.placed(frame, {})
    acting = [*scenario.forces.models(seen), *user_forces(scenario)]
    forces = [each for each in acting if isinstance(each, Force)]
    impulses = [each for each in acting if isinstance(each, Impulse)]
    initial = state_of(scenario.orbit, scenario.frame, frame, impulses)
    if scenario.orbit.b_dot_t is not None:
        orbit = {"epoch": scenario.orbit.epoch, "center": scenario.orbit.center}
        osculating = changed(scenario, {"orbit": orbit | {"position_m": initial[:3], "velocity_m_s": initial[3:]}})
        initial = aimed(scenario.orbit, propagator(osculating, -ASYMPTOTE_S, 0))
    return Propagator(frame, initial, forces, impulses, moving)


@dataclass(frozen=True, eq=False)
class Model:
    """The spacecraft and the stations over the span of some tracking."""

    propagator: Propagator
    network: Network
    parameters: tuple[Parameter, ...]
    values: dict[str, float]  # as the scenario has them

    def observables(self, tracking: Tracking) -> Observables:
        return Observables(self.network, tracking, self.values[PHASE_EXCESS] != 0, self.propagator.parameters)

    def with_passes(self, scenario: Tables, tracking: Tracking) -> "Model":
        """For some of the tracking that it was made for."""
        network = self.network
        parameters = _parameters(scenario, network.corrections, list(network.paths), tracking, network.frame)
        return _model(scenario, self.propagator, replace(network, parameters=parameters))

    def in_si(self, quantities: dict[str, u.Quantity], setting: str) -> dict[str, float]:
        """For each parameter that a key names, the quantity of its narrowest key."""
        found = {}
        for parameter in select(self.parameters, list(quantities), setting):
            key = next(key for key in parameter.keys if key in quantities)
            if not quantities[key].unit.is_equivalent(parameter.unit):
                wanted = f"in {parameter.unit} or the like" if parameter.unit else "a plain number"
                raise InputError(f"{setting}.{key}: {parameter.name} is {wanted}, and {quantities[key]} is not")
            found[parameter.name] = float(si(quantities[key]))
        return found

    def priors(self, scenario: Tables) -> dict[str, float]:
        """The sigma of each parameter that has one: the scenario's, else its model's."""
        own = {parameter.name: parameter.sigma for parameter in self.parameters if parameter.sigma}
        return own | self.in_si(scenario.fit.prior, "fit.prior")


def model(scenario: Tables, tracking: Tracking) -> Model:
    """It holds the stations of the data, and any other that a parameter names."""
    tag_s, half_s = (tracking.time.seconds_since(origin(scenario)), np.nanmax(tracking.count_time_s, initial=0) / 2)
    start_s, stop_s = tag_s.min() - half_s - 10, tag_s.max() + half_s + 10
    if (years := np.abs(tag_s).min() / YEAR_S) > 1:
        notices.warning(f"The nearest observation is {years:.1f} years from orbit.epoch. Do they belong together?")
    seen = environment(scenario)
    still = _propagator(scenario, seen, 0, 0)
    earth_m = still.frame.position_m(EARTH, np.zeros(1))[0]
    reach_m = norm(earth_m) + norm(still.state[:3]) + _FASTEST_M_S * abs(start_s)
    moving = _propagator(scenario, seen, start_s - 2.2 * reach_m / C, stop_s)
    return _model(scenario, moving, _network(scenario, seen, moving.frame, tracking))


def _model(scenario: Tables, moving: Propagator, network: Network) -> Model:
    craft = scenario.spacecraft
    delay_s = si(craft.transponder_delay)
    parameters = (*moving.parameters, Parameter(DELAY, delay_s, "s"), *network.parameters)
    values = {PHASE_EXCESS: si(craft.phase_delay, delay_s) - delay_s, CALIBRATION: si(craft.calibrated_delay, delay_s)}
    values |= {CONSTANT: 0.0, VARIATION: 1.0 if network.user_delays else 0.0}
    for parameter in parameters:
        if parameter.name in values:
            raise InputError(f"two parameters are called {parameter.name!r}: give your function's another name")
        values[parameter.name] = float(parameter.value)
    return Model(moving, network, parameters, values)


def _network(scenario: Tables, seen: Environment, frame: Frame, tracking: Tracking) -> Network:
    corrections, keys = scenario.corrections.models(replace(seen, media=tracking.media)), parameter_keys(scenario)
    corrections += scenario.spacecraft.corrections(keys)
    sites = (*SiteErrors.parameters, *SiteErrors.station_parameters)
    if any(key.partition(":")[0] in parameter.keys for key in keys for parameter in sites):
        corrections.append(SiteErrors())
    kinds = station_kinds(corrections)
    prefixes = tuple(f"{key}:" for parameter in kinds for key in parameter.keys)
    named = [key.split(":")[1] for key in keys if key.startswith(prefixes)]
    paths = station_paths(
        frame, stations_of(scenario, [*tracking.stations, *named]), scenario.corrections.station_tides
    )
    return Network(
        frame,
        paths,
        corrections,
        _parameters(scenario, corrections, list(paths), tracking, frame),
        [effect for effect in user_effects(scenario) if isinstance(effect, UserCorrection)],
        [effect for effect in user_effects(scenario) if isinstance(effect, UserDelay)],
    )


def _parameters(
    scenario: Tables, corrections: Sequence[Correction], stations: list[str], tracking: Tracking, frame: Frame
) -> list[Parameter]:
    """Each station's, for the whole arc or for each of its passes; and then those of the corrections and the user."""
    whole = [replace(parameter, station=station) for parameter in station_kinds(corrections) for station in stations]
    by_pass, gap_s = set(select(whole, scenario.fit.per_pass, "fit.per_pass")), si(scenario.fit.pass_gap)
    passes = {name: station_passes(tracking, name, frame.clock_origin, gap_s) for name in stations if by_pass}
    found = []
    for parameter in whole:
        if parameter in by_pass:
            spans = enumerate(passes[str(parameter.station)], 1)
            found += [replace(parameter, number=number, span_s=span_s) for number, span_s in spans]
        else:
            found.append(parameter)
    found += step_biases(scenario, tracking, frame.clock_origin, found)
    found += [parameter for correction in corrections for parameter in correction.parameters]
    return [*found, *(parameter for effect in user_effects(scenario) for parameter in effect.parameters)]
