import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.coordinates import EarthLocation
from astropy.time import Time

from models.earth.eop import _final_values, orientation_parameters
from models.earth.orientation import EarthOrientation
from models.errors import InputError
from models.time.epoch import Epoch
from od.formats.text.times import parse_time

CANBERRA_M = np.array([-4460894.917, 2682361.507, -3674748.152])


@pytest.mark.parametrize("start", ["1990-12-08T00:00:00", "1998-01-23T00:00:00", "2016-12-30T12:00:00"])
def test_a_station_is_where_astropy_puts_it_also_across_a_leap_second(start):
    t_s = np.linspace(0, 3 * 86_400, 13)
    ours = EarthOrientation(parse_time(f"{start} TT"), 0, t_s[-1]).to_celestial(t_s) @ CANBERRA_M
    theirs = EarthLocation(*CANBERRA_M * u.m).get_gcrs_posvel(Time(start, scale="tt") + t_s * u.s)[0]
    # astropy leaves out the pole offsets dX and dY, and interpolates UT1 linearly: up to 3 cm.
    assert np.abs(ours - theirs.xyz.to_value(u.m).T).max() < 0.04


@pytest.mark.parametrize("start", ["1975-06-01", "2024-08-20T21:56:00.25"])
def test_the_rotation_is_erfas_to_the_rounding_of_its_angle(start):
    origin, t_s = parse_time(f"{start} TT"), np.linspace(-5e5, 5e5, 41)
    x_p, y_p, ut1_minus_tt_s, d_x, d_y = orientation_parameters(origin, -5e5, 5e5)(t_s).T
    tt, ut1 = origin.shifted(t_s).julian, origin.shifted(t_s).shifted(ut1_minus_tt_s).julian
    x, y, s = erfa.xys06a(*tt)
    theirs = erfa.c2tcio(erfa.c2ixys(x + d_x, y + d_y, s), erfa.era00(*ut1), erfa.pom00(x_p, y_p, erfa.sp00(*tt)))
    assert EarthOrientation(origin, -5e5, 5e5).to_celestial(t_s) == pytest.approx(theirs.swapaxes(1, 2), abs=2e-13)


def test_the_rapid_values_join_the_final_ones_without_a_step():
    origin = Epoch.from_calendar(_final_values()[-1, 0], 0, 0.0, "tt")
    days = np.arange(-3, 4) * 86_164.0905  # sidereal, so that the station comes back to its place
    places = EarthOrientation(origin, days[0], days[-1]).to_celestial(days) @ CANBERRA_M
    assert np.abs(np.diff(places, 2, axis=0)).max() < 1.0


def test_a_date_past_the_tables_names_the_fix_and_the_fix_works():
    origin = parse_time("2090-01-01")
    with pytest.raises(InputError, match=r"2090-01-0.*outside the Earth-orientation tables.*earth_orientation = false"):
        EarthOrientation(origin, 0, 10)
    assert np.linalg.det(EarthOrientation(origin, 0, 10, measured=False).to_celestial(np.zeros(1))) == pytest.approx(1)


def test_doing_without_the_tables_costs_no_more_than_the_error_says():
    origin = parse_time("1999-01-02")  # UT1 − UTC was 0.7 s
    with_, without = (EarthOrientation(origin, 0, 1, flag).to_celestial(np.zeros(1)) for flag in (True, False))
    assert 200 < np.linalg.norm((with_ - without) @ CANBERRA_M) < 400
