"""`fit --auto`: from a first guess and the files alone."""

import csv
import json
import tomllib

import numpy as np
import pytest

import od
from tests.cases import C, sigmas_from, thinned, true_state

pytestmark = pytest.mark.slow

KICK = {"time": "1998-01-24T03:00:00", "delta_v": "[0.02, -0.03, 0.01] m/s"}
QUICK_FORCES = {"gravity_degree": 4, "drag": False}


def chosen(result):
    return {choice.key: choice.value for choice in result.auto.choices}


@pytest.fixture(scope="module")
def world():
    return thinned("near", spacecraft={}, forces=QUICK_FORCES, **{"tracking.interval": "30 min"})


@pytest.fixture(scope="module")
def guess(world):
    state = true_state(world) + np.repeat([3e4, 2.0], 3)
    orbit = {"epoch": world.orbit.epoch, "position_m": list(state[:3]), "velocity_m_s": list(state[3:])}
    return {"orbit": orbit, "forces": QUICK_FORCES}


def test_a_horizons_table_and_one_odf_give_the_navigators_orbit_and_the_delay(shared, command, tmp_path):
    folder = shared / "data" / "messenger_2015"
    odf = folder / "mess_rs_15013_014_odf.dat"
    done = command("fit", "--auto", folder / "horizons.txt", odf, "-o", "auto", "--no-plots")
    assert done.status == 0
    assert "Mercury's sphere of influence" in (tmp_path / "auto" / "scenario.toml").read_text("utf-8")
    stored = json.loads((tmp_path / "auto" / "result.json").read_text("utf-8"))
    assert all(choice["reason"] for choice in stored["auto"]["choices"])

    again = od.fit(tmp_path / "auto" / "scenario.toml", odf)
    fit, first = again.fits["transponder"], stored["fits"]["transponder"]
    assert sigmas_from(fit, first["position_m"] + first["velocity_m_s"]) < 0.01
    assert fit.rms["doppler_m_s"] < 0.08e-3
    assert fit.parameters["transponder_delay"].to_value("us") == pytest.approx(1.371, abs=0.06)  # the calibration

    tags = again.table["time_utc"]
    with (folder / "navigators.csv").open() as stream:
        rows = [row for row in list(csv.reader(stream))[1:] if min(tags) < row[0] < max(tags)]
    times, theirs_m = [f"{row[0]} TDB" for row in rows], 1e3 * np.array([row[2:5] for row in rows], float)
    miss_m = np.linalg.norm(fit.states_at(times)["position"].si.value - theirs_m, axis=1)
    sigma_m = np.sqrt(np.trace(fit.covariance_at(times)[:, :3, :3], axis1=1, axis2=2))
    assert np.median(miss_m) < 2e3
    assert 1 / 3 < np.median(miss_m / sigma_m) < 3


def test_an_example_needs_only_its_orbit_and_its_step_in_range_is_modelled(shared, request):
    orbit = tomllib.loads((request.config.rootpath / "examples" / "mro_delay.toml").read_text("utf-8"))["orbit"]
    result = od.fit({"orbit": orbit}, list((shared / "data" / "mro").glob("*.odf")), auto=True)
    (step,) = [event for event in result.events if event.kind == "range_step"]
    assert (step["station"], abs(step["size_m"])) == ("DSS-54", pytest.approx(10, abs=1))
    assert "DSS-54" in chosen(result)["fit.range_steps"]
    assert result.fits["transponder"].rms["doppler_m_s"] < 1.3 * 0.135e-3
    assert result.fits["transponder"].parameters["transponder_delay"].to_value("us") == pytest.approx(1.4149, abs=0.05)


def test_a_manoeuvre_that_nobody_listed_is_found_and_modelled(world, guess):
    result = od.fit(guess, od.simulate(world.updated({"forces.impulses": [KICK]})), auto=True)
    (event,) = result.events
    assert event["delta_v_m_s"] == pytest.approx([0.02, -0.03, 0.01], abs=4 * event["sigma_m_s"] + 0.01)
    assert event["time_utc"][:13] in ("1998-01-24T02", "1998-01-24T03")
    assert event.message.endswith("lacks there. The fit models it.")
    fit = result.fits["transponder"]
    assert fit.observations.rejected < 5
    assert sigmas_from(fit, true_state(world)) < 5


@pytest.mark.parametrize("holds", ["included", "removed"])
def test_the_ranges_tell_whether_they_hold_the_delay(world, guess, holds, tmp_path):
    table = od.simulate(world).table
    table["value"][table["observable"] == "range"] += C * 2.5e-6 / 2 * (holds == "included")
    kept = [name for name in table.colnames if "delay" not in name]
    table[kept].write(tmp_path / "data.csv")
    result = od.fit(guess, tmp_path / "data.csv", auto=True)
    assert (chosen(result)["data.spacecraft_delay"], list(result.events)) == (f'"{holds}"', [])
    assert sigmas_from(result.fits["transponder"], true_state(world)) < 5


def test_without_the_error_model_the_small_forces_are_still_fitted(world, guess):
    result = od.fit(guess | {"fit": {"error_model": False}}, od.simulate(world), auto=True)
    assert {"radiation_pressure", "empirical_r:1"} < set(result.fits["transponder"].parameters)
    assert not [warning for warning in result.warnings if "no effect" in warning]


def test_the_users_keys_win(world, guess):
    own = {
        "data": {"elevation_mask": "25 deg"},
        "forces": QUICK_FORCES | {"radiation_pressure": False},
        "fit": {"estimate": "state"},
    }
    result = od.fit(guess | own, od.simulate(world), auto=True)
    assert not {"data.elevation_mask", "fit.estimate", "forces.radiation_pressure.area_to_mass"} & set(chosen(result))
    assert result.scenario.data.elevation_mask.to_value("deg") == 25
    assert not result.scenario.forces.radiation_pressure
