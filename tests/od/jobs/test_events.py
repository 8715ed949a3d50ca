"""Events are put into simulated data, or are known in real files. Each must be found, and its keys must model it."""

import json
import re
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import od
from od.diagnosis.events import find_events, modelling
from od.diagnosis.impulses import ImpulseSearch
from od.diagnosis.refit import LinearFit
from od.formats.text.times import parse_time
from od.jobs.simulation import simulate
from od.planning.fit_plan import plan_fit
from tests.cases import thinned

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[3]
INBOUND, OUTBOUND = "1998-01-22T10:07:00", "1998-01-24T10:07:00"


@pytest.fixture(scope="module")
def quiet():
    return thinned("near", **{"forces.gravity_degree": 4})


@pytest.fixture(scope="module")
def data(quiet):
    return simulate(quiet)


def fitted(scenario, tracking):
    plan = plan_fit(scenario, tracking)
    return plan, plan.solve()


def kicked(scenario, *kicks):
    return simulate(scenario.updated({"forces.impulses": [{"time": t, "delta_v_m_s": v} for t, v in kicks]}))


def seconds_from(event, time):
    return abs(parse_time(event["time_utc"]).seconds_since(parse_time(time)))


def assert_modelled(scenario, tracking, events):
    plan, fit = fitted(scenario.updated(modelling(scenario, events)), tracking)
    assert (find_events(plan, fit), fit.warnings) == ([], [])
    assert fit.near.used.mean() > 0.995
    return fit


def first_pass(tracking, station):
    rows = np.flatnonzero((tracking.receiver == tracking.stations.index(station)) & ~tracking.is_doppler)
    return rows[: 1 + np.argmax(np.diff(tracking.time[rows].seconds_since(tracking.time[0])) > 7200)]


def test_an_impulse_of_ten_sigma_is_found_and_noise_is_not(quiet):
    found, false = runpy.run_path(str(ROOT / "benchmarks" / "events.py"))["counts"](quiet, 5)
    assert (found >= 4, false) == (True, 0)


def test_what_a_fit_has_left_to_gain_is_not_taken_for_an_impulse(quiet, data):
    fit = fitted(quiet, data)[1]
    best, search = LinearFit.of(fit, None), ImpulseSearch(fit)
    short = replace(best, near=best.near.moved(best.near.point + best.information.root @ np.ones(6)))
    assert search._scan(short)[1] == pytest.approx(search._scan(best)[1], rel=0.01)


def test_the_report_lists_events_in_the_order_of_time(quiet):
    kicks = [{"time": INBOUND, "delta_v_m_s": [0, 0, 0.02]}, {"time": OUTBOUND, "delta_v_m_s": [0, 0, 0.1]}]
    result = od.fit(quiet, od.simulate(quiet.updated({"forces.impulses": kicks})))
    assert [event["time_utc"][:10] for event in result.events] == [OUTBOUND[:10], INBOUND[:10]]  # the surest first
    assert re.findall(r"Manoeuvre +([\d-]+)", str(result)) == [INBOUND[:10], OUTBOUND[:10]]


@pytest.mark.parametrize(("time", "size_m_s"), [(INBOUND, 0.05), (OUTBOUND, 30.0)])
def test_a_manoeuvre_has_its_time_and_size_and_its_keys_model_it(quiet, time, size_m_s):
    tracking = kicked(quiet, (time, delta_v := [0.6 * size_m_s, 0, 0.8 * size_m_s]))
    (event,) = events = find_events(*fitted(quiet, tracking))
    assert (event.kind, seconds_from(event, time) < 60) == ("manoeuvre", True)
    assert event["delta_v_m_s"] == pytest.approx(delta_v, abs=0.003)
    assert_modelled(quiet, tracking, events)


def test_a_manoeuvre_that_made_the_fit_fail_is_found(quiet):
    tracking = kicked(quiet, ("1998-01-23T07:40:00", [18, 0, 24]))
    plan, fit = fitted(quiet.updated({"fit.reject_outliers": False}), tracking)
    (event,) = find_events(plan, fit)
    assert fit.failure
    assert (seconds_from(event, "1998-01-23T07:40:00") < 30, event["size_m_s"]) == (True, pytest.approx(30, abs=0.3))


def test_a_second_manoeuvre_is_added_to_one_that_is_listed(quiet):
    tracking = kicked(quiet, (INBOUND, [0.01, 0, 0]), (OUTBOUND, [0, 0, 0.02]))
    listed = quiet.updated({"forces.impulses": [{"time": INBOUND, "delta_v_m_s": [0.01, 0, 0]}]})
    (event,) = events = find_events(*fitted(listed, tracking))
    assert seconds_from(event, OUTBOUND) < 120
    assert "impulse_x:1" not in assert_modelled(listed, tracking, events).arc.names


def test_a_steady_force_is_no_manoeuvre(quiet):
    tracking = simulate(quiet.updated({"forces.radiation_pressure.coefficient": 1.5}))
    assert find_events(*fitted(quiet, tracking)) == []


def test_the_signature_of_an_impulse_is_what_a_small_one_does(quiet, data):
    plan, fit = fitted(quiet, data)
    delta_v = np.array([1e-3, -2e-3, 1.5e-3])
    change = kicked(quiet, (INBOUND, delta_v.tolist())).value - data.value
    t_s = float(parse_time(INBOUND).seconds_since(plan.arc.propagator.frame.origin))
    assert np.abs((ImpulseSearch(fit).signatures(t_s) @ delta_v - change) / data.sigma).max() < 0.1


@pytest.fixture(scope="module")
def linear(quiet, data):
    return LinearFit.of(fitted(quiet.updated({"data.doppler_correlation_time": "15 min"}), data)[1], 5)


@settings(max_examples=5)
@given(st.integers(0, 1000), st.integers(1, 3))
def test_further_columns_leave_what_least_squares_leaves(linear, seed, count):
    near = linear.near
    columns = np.random.default_rng(seed).normal(size=(len(near.sigma), count)) * near.sigma[:, None]
    design = near.whitening.of(np.hstack([near.partials.matrix(), columns]).T).T
    left = np.linalg.lstsq(design / np.linalg.norm(design, axis=0), near.whitening.of(near.residuals))[1][0]
    assert (linear.with_columns(columns).cost, linear.cost_with(columns)) == pytest.approx((left, left), abs=1e-3)


@pytest.mark.parametrize("own_sigmas", [False, True])
@pytest.mark.parametrize("side", ["before", "after"])
def test_a_step_in_a_pass_of_range_has_its_time_and_size(quiet, data, side, own_sigmas):
    rows = first_pass(data, "DSS-14")
    earlier, later = np.array_split(rows, 2)
    change_m = 10.7 * np.isin(np.arange(len(data)), later if side == "after" else earlier)
    tracking = data.with_columns(value=data.value + change_m, sigma=np.nan if own_sigmas else data.sigma)
    scenario = quiet.updated({"tracking": []})
    (event,) = events = find_events(*fitted(scenario, tracking))
    assert (event.kind, event.station, event.side) == ("range_step", "DSS-14", side)
    assert event["size_m"] == pytest.approx(10.7 if side == "after" else -10.7, abs=1)
    assert seconds_from(event, data.time[later[0]].text) == pytest.approx(300, abs=1)
    fit = assert_modelled(scenario, tracking, events)
    assert fit.values["range_bias:DSS-14:1"] == pytest.approx(10.7, abs=1)
    assert np.median(fit.near.sigma[rows]) == pytest.approx(1, abs=0.3)


def test_a_step_where_the_station_has_no_ranges_is_named(quiet):
    result = od.run(quiet.updated({"fit.range_steps": [{"station": "DSS-14", "time": "1998-02-01"}]}))
    assert "fit.range_steps has no effect: DSS-14 has no ranges" in str(result.warnings)


def test_lost_lock_is_told_with_its_span_and_its_keys_leave_out_no_more(quiet, data):
    rows = np.flatnonzero(data.is_doppler & (data.receiver == data.stations.index("DSS-43")))[10:22]
    value = data.value.copy()
    value[rows] += np.random.default_rng(1).normal(0, 50, len(rows))
    (event,) = events = find_events(*fitted(quiet, tracking := data.with_columns(value=value)))
    assert (event.kind, event.station, event.observations) == ("lost_lock", "DSS-43", 12)
    assert event["size_s"] == pytest.approx(11 * 600 + 60, abs=0.1)
    assert len(assert_modelled(quiet, tracking, events).near.used) == len(data) - 12


def test_the_step_in_mros_range_is_found_stored_and_shown(shared, tmp_path):
    scenario = od.load_scenario(ROOT / "examples" / "mro_delay.toml")
    first_pass_alone = {"data.stop": "2017-04-06T14:00", "data.compress": "30 s", "forces.gravity_degree": 60}
    result = od.fit(scenario.updated(first_pass_alone), shared / "data" / "mro" / "mromagr2017_096_0820xmmmv1.odf")
    result.save(tmp_path)
    (step,) = [e for e in json.loads((tmp_path / "result.json").read_text())["events"] if e["kind"] != "lost_lock"]
    assert (step["kind"], step["station"], abs(step["size_m"])) == ("range_step", "DSS-54", pytest.approx(10, abs=1))
    assert any(step["time_utc"] in warning for warning in result.warnings)
    assert "Range step" in str(result)
    assert abs(od.load_result(tmp_path).events[0].size.to_value("m")) == abs(step["size_m"])
