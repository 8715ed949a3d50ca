"""Correlated noise, tied priors, passes and joint fits, against dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

import od
from fitting.noise import Noise, prior_root
from models.earth.eop import DAS2R
from models.parameters import Parameter
from models.signal.tracking import Observable, Tracking
from od.jobs.simulation import noise_free, simulate
from od.planning.fit_plan import plan_fit
from tests.cases import NEAR_EPOCH, thinned

pytestmark = pytest.mark.slow


@given(st.lists(st.integers(0, 400), min_size=2, max_size=25, unique=True), st.integers(0, 99))
def test_whitening_undoes_the_exponential_covariance_of_the_points_that_are_used(seconds, seed):
    random, t_s = np.random.default_rng(seed), np.array(seconds, float)
    station, used = random.integers(0, 2, len(t_s)), random.random(len(t_s)) < 0.8
    kind = random.choice([Observable.RANGE, Observable.DOPPLER], len(t_s), p=[0.2, 0.8])
    tracking = Tracking.of(NEAR_EPOCH.shifted(t_s), ["a", "b"], receiver=station, observable=kind, value=0.0)
    together = (station[:, None] == station) & np.outer(kind, kind).astype(bool)
    covariance = np.where(together, np.exp(-np.abs(t_s[:, None] - t_s) / 50), np.eye(len(t_s)))[np.ix_(used, used)]
    noise = Noise.of(tracking[used], 50.0)
    whitening = Noise.of(tracking, 50.0).whitening(np.ones(len(t_s)), used).of(np.eye(len(t_s))).T[np.ix_(used, used)]
    assert whitening @ covariance @ whitening.T == pytest.approx(np.eye(used.sum()), abs=1e-9)
    root = (
        noise.whitening(np.ones(used.sum()), used[used]).undone(np.eye(used.sum()), noise.rows)
        if used.any()
        else covariance
    )
    assert root @ root.T == pytest.approx(covariance, abs=1e-9)


def test_tied_priors_correlate_exponentially():
    ties = {"b": ("a", 0.5), "c": ("b", 0.5), "d": ("absent", 0.9)}
    root = prior_root(
        [Parameter(n, 0, "", sigma=sigma, follows=ties.get(n)) for n, sigma in zip("abcd", (1, 2, 1, 3), strict=True)]
    )
    assert root @ root.T == pytest.approx(block_diag([[1, 1, 0.25], [1, 4, 1], [0.25, 1, 1]], 9))


def dense(plan):
    """Partials, residuals at the scenario's values, and their covariance, with the priors as further observations."""
    arc, tracking = plan.arc, plan.arc.tracking
    names, values = arc.names, arc.a_priori
    computed, partials = arc.observables.evaluate(arc.propagator.propagate(values, names), values, names)
    t_s, doppler = tracking.time.seconds_since(NEAR_EPOCH), tracking.is_doppler
    lasting_s = plan.resolved.data.doppler_correlation_time
    correlation = np.exp(-np.abs(t_s[:, None] - t_s) / (1e-9 if lasting_s is None else lasting_s.to_value("s")))
    together = (tracking.receiver[:, None] == tracking.receiver) & np.outer(doppler, doppler)
    noise = np.where(together, correlation, np.eye(len(t_s))) * np.outer(arc.sigma, arc.sigma)
    return partials, arc.observed - computed, noise


def least_squares(partials, residuals, covariance):
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    design = whitening @ partials
    scale = np.linalg.norm(design, axis=0)
    inverse = np.linalg.pinv(design / scale) / scale[:, None]
    return inverse @ whitening @ residuals, np.linalg.norm(inverse, axis=1)


def test_a_fit_with_correlated_noise_and_tied_batches_is_generalised_least_squares():
    keys = {"forces.empirical": {"sigma": "1e-8 m/s2", "batch": "12 h", "correlation_time": "1 d"}}
    keys |= {"fit.estimate": "state,empirical", "data.doppler_correlation_time": "1 h", "simulation.draw": "empirical"}
    scenario = thinned("near", **keys, **{"tracking.interval": "30 min", "fit.reject_outliers": False})
    plan = plan_fit(scenario, simulate(scenario))
    partials, residuals, noise = dense(plan)
    names = plan.arc.names[6:]
    axis, batch = np.array([name[10] for name in names]), np.array([int(name[12:]) for name in names])
    prior = 1e-16 * (axis[:, None] == axis) * np.exp(-np.abs(batch[:, None] - batch) / 2)
    anchors = np.eye(len(plan.arc.names))[6:]
    step, sigma = least_squares(
        np.vstack([partials, anchors]), np.append(residuals, 0 * batch), block_diag(noise, prior)
    )
    fit = plan.solve()
    assert len(names) == 24
    assert fit.covariance.sigma == pytest.approx(sigma, rel=1e-4)
    moved = [fit.values[name] - plan.arc.a_priori[name] for name in plan.arc.names]
    assert np.abs((moved - step) / sigma).max() < 0.01
    assert fit.solution.minimizer.ndata == len(residuals) + 24


def test_a_joint_fit_is_the_one_big_least_squares_problem():
    keys = {"fit.prior.gm": "1e6 m3/s2", "tracking.interval": "30 min", "data.doppler_correlation_time": "1 h"}
    keys |= {"simulation.truth.gm": "398600436e6 m3/s2", "fit.reject_outliers": False}
    arcs = [thinned(name, **keys, **{"simulation.seed": seed}) for seed, name in enumerate(("near", "rosetta-2"))]
    result = od.joint([(arc, od.simulate(arc)) for arc in arcs], share="gm")
    plans = [plan_fit(arc.updated({"fit.estimate": "state,gm"}), simulate(arc)) for arc in arcs]
    partials, residuals, noises = zip(*map(dense, plans), strict=True)
    design = np.column_stack([block_diag(*(p[:, :6] for p in partials)), np.concatenate([p[:, 6] for p in partials])])
    step, sigma = least_squares(
        np.vstack([design, np.eye(13)[12]]), np.concatenate([*residuals, [0]]), block_diag(*noises, 1e12)
    )
    found = [
        (arc.fit.parameters[n], s.arc.a_priori[n])
        for arc, s in zip(result.arcs, plans, strict=True)
        for n in s.arc.names[:6]
    ]
    found.append((result.shared["gm"], plans[0].arc.a_priori["gm"]))
    assert [entry.sigma for entry, _ in found] == pytest.approx(sigma, rel=1e-4)
    assert np.abs(([entry.value - start for entry, start in found] - step) / sigma).max() < 0.01
    assert result.degrees_of_freedom == len(design) + 1 - 13


def test_one_delay_comes_from_several_files_on_the_command_line(command):
    keys = {"data.spacecraft_delay": "included", "spacecraft.transponder_delay": "1.4 us", "fit.error_model": "dsn"}
    words = []
    for seed, name in enumerate(("near", "juno")):
        scenario = thinned(name, **keys, **{"tracking.interval": "1 h", "simulation.seed": seed})
        od.simulate(scenario).save(f"{name}.tdm")
        with open(f"{name}-arc.toml", "w") as stream:  # noqa: PTH123
            stream.write(scenario.updated({"spacecraft.transponder_delay": "2.5 us"}).to_toml())
        words += [f"{name}-arc.toml", f"{name}.tdm"]
    done = command("joint", *words, "--share", "transponder_delay", "-o", "both")
    result = od.load_result("both")
    delay = result.shared["transponder_delay"]
    assert delay.value == pytest.approx(1.4e-6, abs=3 * delay.sigma)
    assert 4 / 3e8 / np.sqrt(25) < delay.sigma < 4 / 3e8  # of under 25 passes, each with 2 m of bias
    assert f"transponder_delay is {delay.value * 1e6:.3f} µs" in done.out
    assert set(result.table["arc"]) == {"near", "juno"}
    assert "station_position" in result.arcs[1].fit.sigma_budget


@pytest.mark.parametrize(
    ("other", "share", "cause"),
    [
        ({"spacecraft.transponder_delay": "1 us"}, "transponder_delay", "differ on transponder_delay, in value"),
        ({}, "state", "belongs to one arc"),
        ({"forces.radiation_pressure": False}, "radiation_pressure", "near-2: fit.estimate.*no parameter"),
    ],
)
def test_what_cannot_be_shared_is_refused(near, other, share, cause):
    with pytest.raises(od.InputError, match=cause):
        od.joint([near, near.updated(other)], share)


def test_each_new_parameter_is_recovered(near):
    truth = {"range_bias:DSS-43:2": "5 m", "doppler_bias:DSS-14:1": "0.3 mm/s", "zenith_delay:DSS-63:2": "30 cm"}
    truth |= {"station_y:DSS-43": "4 m", "pole_x": "0.2 arcsec", "ut1": "5 ms"}
    expected = dict(zip(truth, (5, 3e-4, 0.3, 4, 0.2 * DAS2R, 5e-3), strict=True))
    keys = {"fit.per_pass": "range_bias,doppler_bias:DSS-14,zenith_delay", "simulation.truth": truth}
    keys |= {
        "fit.estimate": "state,station_y:DSS-43,pole_x,ut1",
        "fit.prior": {"position": "1 cm", "velocity": "1 um/s"},
    }
    result = od.run(near.updated(keys))
    found = result.fits["transponder"]["parameters"]
    for name, entry in found.items():
        if name not in ("x", "y", "z", "vx", "vy", "vz"):
            assert entry["value"] == pytest.approx(expected.get(name, 0), abs=3.5 * entry["sigma"]), name
    assert all(found[name]["sigma"] < value / 3 for name, value in expected.items())
    assert found["range_bias:DSS-43:1"]["stop_s"] + 7200 < found["range_bias:DSS-43:2"]["start_s"]


def test_a_stations_offset_is_that_of_moving_it(near):
    from models.earth.stations import STATIONS

    station, quiet = STATIONS["DSS-43"], near.updated({"simulation.noise": False, "corrections.troposphere": False})
    place = {"itrf_m": np.add(station.itrf_m, [3, -2, 1]), "frame": "itrf93"}
    offsets = {f"station_{axis}:DSS-43": f"{x} m" for axis, x in zip("xyz", (3, -2, 1), strict=True)}
    moved, offset = (noise_free(quiet.updated(k)) for k in ({"stations.DSS-43": place}, {"simulation.truth": offsets}))
    assert np.abs(moved.value - noise_free(quiet).value).max() > 1
    assert offset.value == pytest.approx(moved.value, abs=1e-4)


def test_earths_orientation_errs_as_erfa_has_it(near):
    """The pole is moved in ERFA's matrix, and a station with it."""
    import erfa

    from models.earth.stations import STATIONS

    station, quiet = STATIONS["DSS-43"], near.updated({"simulation.noise": False, "corrections.troposphere": False})
    turn = erfa.c2tcio(np.eye(3), 7.292115e-5 * 0.01, erfa.pom00(1e-6, -5e-7, 0.0)).T
    place = {"itrf_m": turn @ station.itrf_m, "frame": "itrf93"}
    errors = {"pole_x": "1e-6 rad", "pole_y": "-5e-7 rad", "ut1": "10 ms"}
    moved, offset = (noise_free(quiet.updated(k)) for k in ({"stations.DSS-43": place}, {"simulation.truth": errors}))
    rows = moved.receiver == moved.stations.index("DSS-43")
    assert offset.value[rows] == pytest.approx(moved.value[rows], abs=1e-4)


def test_a_considered_error_adds_what_it_would_shift_the_fit_by(near):
    keys = {"fit.consider": "ut1,station_position", "fit.prior": {"ut1": "1 ms", "station_position": "1 m"}}
    quiet = near.updated({"simulation.noise": False})
    fit, plain = (od.run(quiet.updated(k)).fits["transponder"] for k in (keys, {"simulation.truth.ut1": "1 ms"}))
    budget = fit.sigma_budget
    assert budget["earth_orientation"]["position_m"] == pytest.approx(
        np.linalg.norm(plain.position - fit.position).value, rel=1e-3
    )
    assert np.linalg.norm([each["v_inf_in_m_s"] for each in budget.values()]) == pytest.approx(
        fit.flyby.sigma["v_inf_in_m_s"]
    )
    radial = fit.position.value / np.linalg.norm(fit.position.value)
    assert fit.covariance_rtn[0][0] == pytest.approx(radial @ fit.covariance.matrix[:3, :3] @ radial)
    assert np.trace(fit.covariance_rtn) == pytest.approx(np.trace(fit.covariance.matrix))


def test_data_without_sigmas_get_the_scatter_of_their_pass(near):
    scenario = near.updated(
        {"tracking.interval": "2 min", "tracking.0.doppler_sigma": "0.5 mm/s", "tracking.range_sigma": "30 cm"}
    )
    data = simulate(scenario)
    spoilt = data.with_columns(sigma=np.nan, value=data.value + 1e3 * data.sigma * (np.arange(len(data)) % 97 == 0))
    fit = plan_fit(scenario.updated({"tracking": []}), spoilt).solve()
    assert np.median(np.abs(fit.near.sigma / data.sigma - 1)) < 0.06
    assert np.flatnonzero(~fit.near.used).tolist() == list(range(0, len(data), 97))


def test_sigmas_from_the_scatter_do_not_hide_a_missing_force(near):
    data = simulate(near.updated({"forces.radiation_pressure.coefficient": 1.5}))
    fit = plan_fit(near.updated({"tracking": []}), data.with_columns(sigma=np.nan)).solve()
    assert "times as wide as their noise from point to point" in str(fit.warnings)


def test_a_given_key_wins_over_the_error_model(near):
    keys = {"fit.prior.range_bias": "7 m", "fit.omit": "empirical", "fit.consider": "zenith_delay"}
    scenario = near.updated({"fit.error_model": "DSN", "fit.estimate": "state,station_position:DSS-14", **keys})
    plan = plan_fit(scenario, simulate(scenario))
    estimated = {parameter.name: parameter.sigma for parameter in plan.arc.estimated}
    assert estimated["range_bias:DSS-63:1"] == 7
    assert {"zenith_delay:DSS-14:1", "station_x:DSS-43", "ut1"} <= {parameter.name for parameter in plan.arc.considered}
    assert "station_x:DSS-14" in estimated
    assert not any(name.startswith("empirical") for name in estimated)
    assert plan_fit(plan.resolved, simulate(scenario)).resolved == plan.resolved


@pytest.mark.parametrize("name", ["near", "rosetta-1"])
def test_under_the_error_model_the_normalised_error_squared_is_six_and_as_white_far_more(name):
    short = {"tracking.interval": "40 min", "tracking.count_time": "40 min", "forces.gravity_degree": 4}
    short |= {"frame": "geocentric", "corrections.shapiro": False}  # which have no parameters, and only cost time
    short |= {"forces.third_bodies": [], "forces.relativity": False, "forces.solid_tides": False}
    modelled = od.montecarlo(thinned(name, **short, **{"fit.error_model": "dsn"}), 200, workers=1)
    assert modelled.nees_bounds[0] < modelled.mean_nees < modelled.nees_bounds[1]
    white = od.montecarlo(thinned(name, **short, **{"simulation.error_model": "dsn"}), 10, workers=1)
    assert white.mean_nees > 100


def test_the_report_sums_up_the_parameters_of_passes_and_batches(near, tmp_path):
    result = od.run(near.updated({"fit.error_model": "dsn"}))
    result.save(tmp_path)
    text = str(result)
    assert len(result.fits["moyer"].parameters) > 60
    assert result.warnings == []
    assert "range_bias:" not in text
    assert all(words in text for words in ("Parameters of passes and batches", "earth_orientation", "empirical_t"))
    assert (tmp_path / "nuisance.png").stat().st_size > 10_000
