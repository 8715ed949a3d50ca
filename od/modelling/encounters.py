"""The flybys of bodies other than the orbit's centre."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from models.constants import DAY_S
from models.errors import InputError, SolutionError, notices
from models.flyby.geometry import ASYMPTOTE_S, FlybyTerms, flyby_terms, time_to_periapsis_s
from models.forces.burn import Burn
from models.forces.force import Field
from models.frames import Frame
from models.numerics.piecewise import tabulate
from models.numerics.vectors import FloatArray, norm
from models.parameters import Values
from models.propagation.march import NODES
from models.propagation.passes import close_passes, is_close
from models.propagation.trajectory import Trajectory
from models.solar_system.bodies import EARTH, Body
from od.keys.tables import Tables
from od.modelling.assembly import propagator

_FARTHEST_S = 60 * DAY_S  # beyond the arc


def encounters(
    scenario: Tables, known: Trajectory, values: Values, burns: Sequence[Burn] = ()
) -> list[tuple[Body, FlybyTerms]]:
    """In time order, with partials by the names of `known`. It is flown further for a pass that it does not cover."""
    about_center = [_BurnAbout(**vars(burn), center=known.body) for burn in burns]
    found = {}
    for body, t_s, margin_s in _expected(known, values):
        span_s = (t_s - margin_s, t_s + margin_s)
        terms = flyby_terms(seen_from(body, known, values, span_s), about_center, values)
        if terms is None:
            try:
                wider = propagator(scenario, *span_s).propagate(values, known.names)
            except (InputError, SolutionError) as error:  # as when it hits the body, or that body's kernel ends
                notices.warning(
                    f"The pass of {body.title} is not among the encounters, since it cannot be flown: {error}"
                )
                continue
            terms = flyby_terms(seen_from(body, wider, values, span_s), about_center, values)
        if terms:
            found[round(terms["periapsis_time"]), body.name] = (body, terms)
    return [found[key] for key in sorted(found)]


def seen_from(body: Body, trajectory: Trajectory, values: Values, span_s: tuple[float, float]) -> Trajectory:
    """The same flight and its partials about another centre, over the steps that meet this span."""
    old, ephemeris, edges_s = trajectory.frame, trajectory.frame.ephemeris, trajectory.series.edges_s
    first, last = np.searchsorted(edges_s[1:-1], span_s)
    edges_s = edges_s[first : last + 2]
    shared = [name for name in ephemeris.names if name in trajectory.names]

    def positions_m(edge_s: FloatArray, offset_s: FloatArray) -> FloatArray:
        """By increments, since the two may be 1e11 m from the centre and 1e6 m apart."""
        offset_s = np.minimum(offset_s, np.nextafter(edges_s[-1] - edge_s, 0))
        body_m = ephemeris.displacement(body, edge_s, offset_s) - ephemeris.displacement(old.center, edge_s, offset_s)
        at_edge_m = trajectory.series.value(edge_s) - old.position_m(body, edge_s)
        return at_edge_m + (trajectory.series.increment(edge_s, offset_s) - body_m)

    def variations(edge_s: FloatArray, offset_s: FloatArray) -> FloatArray:
        t_s = np.minimum(edge_s + offset_s, edges_s[-1])
        partials, own = trajectory.position_partials(t_s), ephemeris.partials(body, t_s)
        for name in shared:
            partials[..., trajectory.names.index(name)] -= own[..., ephemeris.names.index(name)]
        return partials

    frame = Frame(old.name, old.origin, old.span_s, body, bodies={body.name: body}).with_ephemeris(ephemeris)
    series = tabulate(positions_m, edges_s, NODES + 1)
    varied = tabulate(variations, edges_s, NODES + 1) if trajectory.names else None
    impulses_s = tuple(t_s for t_s in trajectory.impulses_s if edges_s[0] < t_s < edges_s[-1])
    return Trajectory(frame, _gm(body, values), series, trajectory.names, varied, impulses_s)


def _expected(trajectory: Trajectory, values: Values) -> Iterator[tuple[Body, float, float]]:
    """Each hyperbolic pass in the arc, or under way at one of its ends: its body, its time, and a margin round that."""
    frame, (first_s, last_s) = trajectory.frame, trajectory.series.edges_s[[0, -1]].tolist()
    inside = [(each.body, each.t_s, 0) for each in close_passes(trajectory)]
    ends = [(body, t_s, outwards) for body in frame.others for t_s, outwards in ((first_s, -1), (last_s, 1))]
    for body, t_s, outwards in (*inside, *ends):
        place = np.hstack(frame.ephemeris.state(body, np.array([t_s]), frame.center))[0]
        state = trajectory.state_vector(t_s) - place
        if is_close(body, place[:3], norm(state[:3])):
            ahead_s = time_to_periapsis_s(state, _gm(body, values))
            if ahead_s is not None and 0 <= outwards * ahead_s < _FARTHEST_S:
                yield body, t_s + ahead_s, 1.1 * ASYMPTOTE_S + 0.1 * abs(ahead_s)


def _gm(body: Body, values: Values) -> float:
    return values.get(body.gm.name, body.gm_m3_s2)


@dataclass(frozen=True, eq=False)
class _BurnAbout(Burn):
    """For states about another body than the `center` that its axes follow. Its partials leave out where that is."""

    center: Body = EARTH

    def at(self, frame: Frame, t_s: FloatArray) -> Field:
        field, (body_m, body_m_s) = super().at(frame, t_s), frame.ephemeris.state(frame.center, t_s, self.center)
        return lambda r, v, values: field(r + body_m, v + body_m_s, values)
