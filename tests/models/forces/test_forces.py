import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.earth.atmosphere import Atmosphere
from models.errors import InputError
from models.forces.drag import Drag
from models.forces.radiation_pressure import RadiationPressure, sunlit_fraction
from models.forces.relativity import Relativity
from models.forces.solid_tides import SolidTides
from models.forces.third_bodies import ThirdBodies
from models.forces.user import UserForce
from models.frames import Frame
from models.parameters import Parameter
from models.propagation.propagator import Propagator
from models.solar_system.bodies import BODIES, EARTH, MOON, SUN
from tests.cases import GM, NEAR_EPOCH, C, central_difference, earth_field

FRAME = Frame("barycentric", NEAR_EPOCH, (0.0, 100.0))
T_S = np.array([0.0, 50.0])
R = np.array([[4.0e6, -4.4e6, 3.1e6], [-2e6, 6e6, -3e6]])
V = np.array([[9e3, 8e3, 1e3], [1e3, 5e3, 1.1e4]])
VALUES = {"gm": GM, "drag": 2.2, "radiation_pressure": 1.3, "k": 2.0, "k2:earth": 0.3} | {
    body.gm.name: body.gm_m3_s2 for body in BODIES.values()
}
SWIRL = UserForce("swirl", lambda t, r, v, k: k**2 * 1e-17 * np.cross(r, v), (Parameter("k", 2.0, ""),))
DRAG = Drag(0.01, 2.2, Atmosphere(120, 140, 26))


def evaluate(force, r=R, v=V, frame=FRAME, **values):
    return force.at(frame, T_S)(r, v, VALUES | values)


@pytest.mark.parametrize(
    "force", [earth_field(70), ThirdBodies((SUN, MOON)), SolidTides(), DRAG, SWIRL], ids=lambda f: f.name
)
def test_every_gradient_has_a_numerical_twin(force):
    found = evaluate(force)
    step = 3e4 if isinstance(force, ThirdBodies) else 100.0
    twin = np.stack(
        [central_difference(lambda h, e=e: evaluate(force, r=R + h * e).value_m_s2, step) for e in np.eye(3)], -1
    )
    tolerance = 2e-4 if force is DRAG else 1e-6  # drag's horizontal slope takes the geodetic radii as one
    assert np.all(np.abs(found.by_position - twin).max(axis=(1, 2)) < tolerance * np.abs(twin).max(axis=(1, 2)))
    if force in (DRAG, SWIRL):
        twin = np.stack(
            [central_difference(lambda h, e=e: evaluate(force, v=V + h * e).value_m_s2, 1.0) for e in np.eye(3)], -1
        )
        assert found.by_velocity == pytest.approx(twin, rel=1e-6, abs=1e-24)


def twin_of(force, moved, step, **state):
    """The gradient by "r" or by "v", from differences."""
    state = {"r": R, "v": V} | state
    columns = [
        central_difference(lambda h, e=e: evaluate(force, **state | {moved: state[moved] + h * e}).value_m_s2, step)
        for e in np.eye(3)
    ]
    return np.stack(columns, -1)


def test_relativity_has_the_gradients_of_the_centres_term():
    found = evaluate(Relativity())
    by_position, by_velocity = twin_of(Relativity(), "r", 100.0), twin_of(Relativity(), "v", 1.0)
    assert found.by_position == pytest.approx(by_position, abs=1e-4 * np.abs(by_position).max())
    assert found.by_velocity == pytest.approx(
        by_velocity, abs=2e-3 * np.abs(by_velocity).max()
    )  # the Sun's is left out


@pytest.mark.parametrize(
    ("behind_m", "aside_m"), [(5e6, 6.365e6), (5e6, 6.39e6), (2e9, 1e6), (2e9, 9e6), (-5e6, 6.4e6)], ids=str
)
def test_sunlight_has_its_gradient_in_the_penumbra_in_an_annular_eclipse_and_in_full_light(behind_m, aside_m):
    force, sun_m = RadiationPressure(0.01), FRAME.position_m(SUN, T_S)
    along, aside = (x / np.linalg.norm(x, axis=1)[:, None] for x in (-sun_m, np.cross(sun_m, [0, 0, 1.0])))
    r = behind_m * along + aside_m * aside
    twin = twin_of(force, "r", 1e-5 * abs(behind_m), r=r)
    assert np.abs(twin).max() > 0
    assert evaluate(force, r=r).by_position == pytest.approx(twin, abs=1e-4 * np.abs(twin).max())


def test_the_gradient_of_sunlight_stays_small_where_a_bad_guess_is_under_the_ground():
    sun_m = FRAME.position_m(SUN, T_S)
    aside = np.cross(sun_m, [0, 0, 1.0])
    found = evaluate(RadiationPressure(0.01), r=6e6 * aside / np.linalg.norm(aside, axis=1)[:, None])
    assert np.abs(found.by_position).max() < 1e-11  # 6e-8 m/s² over a penumbra of 56 km


def test_drag_is_half_rho_v_squared_against_the_turning_air():
    frame = Frame("geocentric", NEAR_EPOCH, (0.0, 100.0))
    density = DRAG.atmosphere.density(frame.origin.shifted(T_S), np.einsum("nji,nj->ni", frame.earth_attitude(T_S), R))[
        0
    ]
    wind = V - np.cross([0, 0, 7.292115e-5], R)
    expected = -0.5 * 2.2 * 0.01 * (density * np.linalg.norm(wind, axis=1))[:, None] * wind
    assert evaluate(DRAG, frame=frame).value_m_s2 == pytest.approx(expected, rel=1e-4, abs=0)


def test_the_tide_is_the_gradient_of_loves_potential():
    def potential(r):
        total = 0
        for body in (SUN, MOON):
            d = FRAME.position_m(body, T_S)
            size, distance = np.linalg.norm(r, axis=1), np.linalg.norm(d, axis=1)
            cos = np.sum(r * d, axis=1) / size / distance
            total += 0.30 * body.gm_m3_s2 * EARTH.radius_m**5 / (distance * size) ** 3 * (1.5 * cos**2 - 0.5)
        return total

    twin = np.stack([central_difference(lambda h, e=e: potential(R + h * e), 1e3) for e in np.eye(3)], -1)
    assert evaluate(SolidTides()).value_m_s2 == pytest.approx(twin, rel=1e-8, abs=0)


def test_sunlight_pushes_away_from_the_sun_and_not_in_the_umbra():
    sun = FRAME.position_m(SUN, T_S)
    toward = sun / np.linalg.norm(sun, axis=1)[:, None]
    push = evaluate(RadiationPressure(0.02), r=7e6 * toward * [[1], [-1]]).value_m_s2
    expected = -1.3 * 0.02 * 4.54e-6 * (1.495978707e11 / np.linalg.norm(sun[0])) ** 2 * toward[0]
    assert push[0] == pytest.approx(expected, rel=1e-3, abs=0)
    assert np.abs(push[1]).max() < 1e-20


@given(st.floats(0.1, 30), st.floats(-1.5, 1.5))
def test_the_sunlit_fraction_is_what_counting_points_gives(body, from_limb):
    x, y = np.meshgrid(*[np.linspace(-1, 1, 401)] * 2)
    disc, apart = x**2 + y**2 <= 1, abs(body + from_limb)
    counted = np.mean(((x - apart) ** 2 + y**2 > body**2)[disc])
    assert sunlit_fraction(*(np.array([1e-3 * angle]) for angle in (1.0, body, apart)))[0][0] == pytest.approx(
        counted, abs=4e-3
    )


def test_relativity_advances_a_perihelion_as_einstein_found():
    gm, axis, eccentricity = BODIES["sun"].gm_m3_s2, 1.5e10, 0.5
    period = 2 * np.pi * np.sqrt(axis**3 / gm)
    state = np.array([axis / 2, 0, 0, 0, np.sqrt(3 * gm / axis), 0])
    frame = Frame("barycentric", NEAR_EPOCH, (0.0, 3 * period), SUN)
    r, v = np.split(Propagator(frame, state, [Relativity()]).propagate().state_vector(3 * period), 2)
    toward_perihelion = np.cross(v, np.cross(r, v)) / gm - r / np.linalg.norm(r)
    expected = 3 * 6 * np.pi * gm / (C**2 * axis * (1 - eccentricity**2))
    assert np.arctan2(toward_perihelion[1], toward_perihelion[0]) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("returned", "cause"), [(np.zeros(2), r"shape \(2,\)"), (np.full((2, 3), np.nan), "NaN")])
def test_a_users_force_that_returns_nonsense_is_named(returned, cause):
    with pytest.raises(InputError, match=f"'odd'.*{cause}"):
        evaluate(UserForce("odd", lambda t, r, v: returned))
