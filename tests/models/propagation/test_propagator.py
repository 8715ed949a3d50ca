import numpy as np
import pytest
from boinor.bodies import Earth
from boinor.core.propagation import vallado
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import od
from models.earth.atmosphere import Atmosphere
from models.errors import InputError
from models.forces.drag import Drag
from models.forces.impulse import Impulse
from models.forces.radiation_pressure import RadiationPressure
from models.forces.relativity import Relativity
from models.forces.solid_tides import SolidTides
from models.forces.third_bodies import ThirdBodies
from models.forces.user import UserForce
from models.frames import Frame
from models.parameters import STATE, Parameter
from models.propagation.propagator import Propagator
from models.solar_system.bodies import MOON, SUN
from od.formats.text.times import parse_time
from tests.cases import (
    FLYBYS,
    GM,
    NEAR_EPOCH,
    NEAR_STATE,
    central_difference,
    earth_field,
    state_of,
    state_rows,
    table_states,
)

pytestmark = pytest.mark.slow


def geocentric(start_s, stop_s):
    return Frame("geocentric", NEAR_EPOCH, (start_s, stop_s))


def test_two_body_motion_is_boinors():
    trajectory = Propagator(geocentric(-2e5, 2e5), NEAR_STATE).propagate({"gm": Earth.k.si.value})
    r, v = NEAR_STATE[:3], NEAR_STATE[3:]
    for t_s in (-2e5, -1234.5, 3456.7, 2e5):
        f, g, f_rate, g_rate = vallado(Earth.k.si.value, r, v, t_s, 350)
        assert trajectory.state_vector(t_s)[:3] == pytest.approx(f * r + g * v, abs=1e-3, rel=0)
        assert trajectory.state_vector(t_s)[3:] == pytest.approx(f_rate * r + g_rate * v, abs=1e-7, rel=0)


@given(st.floats(6.6e6, 1e8), st.floats(1.0, 3.0))
def test_energy_and_angular_momentum_hold_between_the_nodes_too(radius_m, circular_speeds):
    state = np.array([radius_m, 0, 0, 0, 0.6, 0.8]) * [1, 1, 1, *[circular_speeds * np.sqrt(GM / radius_m)] * 3]
    r, v = Propagator(geocentric(-3e4, 1e5), state).propagate().state(np.linspace(-3e4, 1e5, 777))
    assert np.ptp(np.sum(v**2, axis=1) / 2 - GM / np.linalg.norm(r, axis=1)) < 1e-12 * GM / radius_m
    assert np.ptp(np.cross(r, v), axis=0).max() < 1e-12 * np.linalg.norm(np.cross(r[0], v[0]))


def test_the_states_are_orekits_for_two_days_each_way(shared):
    expected = state_rows(shared / "reference" / "near_plain_states.csv")
    found = od.propagate(shared / "reference" / "near_plain.toml", [f"{time} TT" for time in expected])
    errors = np.array([state_of(row) for row in found]) - list(expected.values())
    assert np.linalg.norm(errors[:, :3], axis=1).max() < 1e-3  # the requirement is 5 cm


@pytest.mark.parametrize("frame", ["geocentric", "barycentric"])
@pytest.mark.parametrize("name", ["messenger", "rosetta-2"])
def test_the_smooth_real_tables_hold_across_perigee(shared, name, frame):
    end = parse_time(f"{FLYBYS[name][1]} TDB").shifted(7200)
    found = od.propagate(od.load_scenario(name).updated({"frame": frame}), end.text, frame="geocentric")
    assert (
        np.linalg.norm((state_of(found[0]) - table_states(shared, name)[end.iso("tdb")])[:3]) < 0.2
    )  # 1 m is required


@pytest.mark.parametrize("case", ["lunar flyby", "three days in low orbit", "abrupt force"])
def test_arcs_far_from_two_body_motion_agree_with_scipy(case):
    frame, state = geocentric(0, 2.6e5), np.array([7e6, 0, 0, 0, 5e3, 5.7e3])
    force = UserForce("bulge", lambda t, r, v: -2e25 * r * [1, 1, 3] / np.linalg.norm(r, axis=1)[:, None] ** 5)
    if case == "lunar flyby":
        moon = np.concatenate(frame.ephemeris.state(MOON, np.zeros(1), frame.center), axis=1)[0]
        state, force = moon + np.array([4e7, 7e6, 0, -1000, 0, 0]), ThirdBodies((MOON,))
    elif case == "abrupt force":
        state, force = NEAR_STATE, UserForce("burn", lambda t, r, v: np.outer(t > 5000.123, [1e-3, 0, 0]))

    def rates(t, y):
        pull = (
            force.at(frame, np.array([t]))(y[None, :3], y[None, 3:], {"gm:moon": MOON.gm_m3_s2}).value_m_s2[0]
            if case == "lunar flyby"
            else force.function(np.array([t]), y[None, :3], y[None, 3:])[0]
        )
        return np.append(y[3:], pull - GM * y[:3] / np.linalg.norm(y[:3]) ** 3)

    expected = solve_ivp(rates, (0, 2.6e5), state, "DOP853", rtol=3e-14, atol=1e-10).y[:, -1]
    assert Propagator(frame, state, [force]).propagate().state_vector(2.6e5)[:3] == pytest.approx(
        expected[:3], abs=0.05
    )


def test_every_partial_of_the_orbit_has_a_numerical_twin():
    forces = [
        earth_field(20, MOON),
        ThirdBodies((SUN, MOON)),
        Relativity(),
        SolidTides(),
        RadiationPressure(0.02),
        Drag(1.0, 2.2, Atmosphere(200, 200, 30)),
        UserForce("brake", lambda t, r, v, k: -k * v * 1e-10, (Parameter("k", 1.0, ""),)),
    ]
    impulses = [Impulse(NEAR_EPOCH.shifted(t_s), (0.1, 0.2, 0.3), n) for n, t_s in ((1, -900.0), (2, 3000.0))]
    propagator = Propagator(Frame("barycentric", NEAR_EPOCH, (-1e4, 5e4)), NEAR_STATE, forces, impulses)
    nominal, t_s = {p.name: p.value for p in propagator.parameters}, np.array([-1e4, -100.0, 3456.0, 5e4])
    trajectory = propagator.propagate(partials=list(nominal))
    assert {"k", "drag", "impulse_x:2", "gm:moon"} < set(trajectory.names)
    for name, partial in zip(trajectory.names, np.moveaxis(trajectory.state_partials(t_s), -1, 0), strict=True):
        step = 100.0 if name in STATE[:3] else 1e-4 * nominal[name] if name.startswith("gm") else 0.1
        twin = central_difference(
            lambda h, n=name: np.hstack(propagator.propagate({n: nominal[n] + h}).state(t_s)), step
        )
        for part in (np.s_[:, :3], np.s_[:, 3:]):
            assert np.abs(partial - twin)[part].max() < 2e-6 * np.abs(twin[part]).max(), name


@pytest.mark.parametrize(
    ("name", "force"),
    [("barycentric", Relativity()), ("geocentric", Relativity()), ("geocentric", RadiationPressure(0.05))],
)
def test_the_partials_hold_to_seven_digits_over_twenty_revolutions_through_the_shadow(name, force):
    frame, t_s = Frame(name, NEAR_EPOCH, (0.0, 1.2e5)), np.array([1.2e5])
    sun = frame.position_m(SUN, np.zeros(1))[0]
    along, across = (x / np.linalg.norm(x) for x in (sun, np.cross(sun, [0, 0, 1])))
    state = np.append(7.2e6 * along, 7.6e3 * across)
    propagator, change = Propagator(frame, state, [force]), np.array([0, 0, 0, *along + across])

    def place(size):
        return propagator.propagate(dict(zip(STATE, state + size * change, strict=True))).state(t_s)[0][0]

    partial, twin = (
        propagator.propagate(partials=STATE).position_partials(t_s)[0] @ change,
        central_difference(place, 0.02),
    )
    assert np.linalg.norm(partial - twin) < 1e-7 * np.linalg.norm(twin)


def test_an_impulse_is_a_step_in_velocity_in_both_directions_of_time():
    impulses = [Impulse(NEAR_EPOCH.shifted(t_s), (1.0, -2.0, 3.0), int(t_s)) for t_s in (-500.0, 0.0, 500.0)]
    trajectory = Propagator(geocentric(-1e3, 1e3), NEAR_STATE, [], impulses).propagate()
    for t_s in (-500.0, 0.0, 500.0):
        jump = trajectory.state_vector(t_s + 1e-9) - trajectory.state_vector(t_s - 1e-9)
        assert jump == pytest.approx([0, 0, 0, 1, -2, 3], abs=1e-4)


def test_the_orbit_is_smooth_in_its_initial_state():
    propagator = Propagator(geocentric(0, 1.7e5), NEAR_STATE, [earth_field(70), RadiationPressure(0.02)])
    offsets = np.linspace(-1, 1, 21)
    ends = [propagator.propagate({"x": NEAR_STATE[0] + x}).state_vector(1.7e5)[0] for x in offsets]
    assert np.std(ends - np.polynomial.Polynomial.fit(offsets, ends, 2)(offsets)) < 5e-6  # the shift is 1e-2 m


@pytest.mark.parametrize("velocity", [(-1282.0, -7000.0, -5000.0), (0.0, 0.0, 0.0)])
def test_an_orbit_through_earth_is_refused_with_the_time(velocity):
    with pytest.raises(InputError, match=r"passes through Earth, reaching its surface near 1998-01-23T"):
        Propagator(geocentric(0, 1e5), np.append(NEAR_STATE[:3], velocity), [earth_field(70)]).propagate()
