"""`od.problem` in the hands of SciPy, lmfit and emcee."""

import pickle

import emcee
import lmfit
import numpy as np
import pytest
from scipy.optimize import least_squares

import od
from tests.cases import central_difference
from tests.od.jobs.test_examples import EXAMPLES

pytestmark = pytest.mark.slow

DELAY = "transponder_delay"
LINEAR = {"fit.estimate": [DELAY, "range_bias:DSS-43"], "data.stations": ["DSS-43"], "corrections.shapiro": False}
SHORT = {
    "tracking": {"station": ["DSS-14", "DSS-43", "DSS-63"], "start": "-8 h", "stop": "8 h", "interval": "20 min"},
    "forces": {"gravity_degree": 2, "third_bodies": []},
    "fit.estimate": ["state", DELAY],
    "fit.prior": {DELAY: "1 ns"},
    "data.doppler_correlation_time": "20 min",
}


@pytest.fixture(scope="module")
def scenario(near):
    return near.updated(SHORT)


@pytest.fixture(scope="module")
def data(scenario):
    return od.simulate(scenario)


@pytest.fixture(scope="module")
def result(scenario, data):
    return od.fit(scenario, data)


@pytest.fixture(scope="module")
def problem(scenario, data):
    return od.problem(scenario, data)


def sigmas_off(fit, values):
    """The Mahalanobis distance from a fit."""
    error = np.array([values[name] - fit.parameters[name].value for name in fit.covariance.names])
    sigma = np.sqrt(np.diag(fit.covariance.matrix))
    return np.sqrt(error / sigma @ np.linalg.solve(fit.covariance.matrix / np.outer(sigma, sigma), error / sigma))


@pytest.mark.parametrize("model", ["transponder", "moyer"])
@pytest.mark.parametrize("method", ["trf", "lm"])
def test_scipy_reaches_our_solution_from_the_first_guess(scenario, data, result, model, method):
    problem, fit = od.problem(scenario, data, model), result.fits[model]
    found = least_squares(problem.residuals, problem.start, problem.jacobian, method=method)
    assert problem.names == list(fit.parameters)
    assert sigmas_off(fit, dict(zip(problem.names, problem.start, strict=True))) > 1000
    assert sigmas_off(fit, dict(zip(problem.names, found.x, strict=True))) < 0.01
    assert 2 * found.cost / (len(found.fun) - len(found.x)) == pytest.approx(fit.reduced_chi_square, rel=1e-4)


def test_real_data_get_the_outliers_and_the_sigmas_of_our_fit(shared):
    scenario = od.load_scenario(EXAMPLES / "cassini_titan.toml").updated(
        {"fit.outlier_sigmas": 3, "data.compress": "5 min"}
    )
    data = od.read_tracking(list((shared / "data" / "cassini_t11").glob("*.ODF")))
    problem, fit = od.problem(scenario, data), od.fit(scenario, data).fits["transponder"]
    assert problem.used.sum() == fit.observations.used < len(problem.used)
    found = least_squares(problem.residuals, problem.start, problem.jacobian, x_scale="jac", xtol=1e-15)
    assert np.linalg.norm(found.jac @ (found.x - [value.value for value in fit.parameters.values()])) < 0.01


def test_the_jacobian_is_the_difference_of_the_residuals(problem):
    steps = 100 * np.diag(np.sqrt(np.diag(problem.covariance)))
    for step, column in zip(steps, problem.jacobian(problem.start).T, strict=True):
        found = central_difference(lambda x, step=step: problem.residuals(problem.start + x * step), 1.0) / step.sum()
        assert np.linalg.norm(column - found) < 1e-5 * np.linalg.norm(found)


def test_the_last_row_is_the_prior_and_the_probability_is_gaussian(problem):
    x = problem.solution.copy()
    x[-1] = 2.503e-6
    assert problem.residuals(x)[-1] == pytest.approx(-3)
    two_sigmas = 2 * problem.covariance[0] / np.sqrt(problem.covariance[0, 0])
    drop = problem.log_probability(problem.solution) - problem.log_probability(problem.solution + two_sigmas)
    assert drop == pytest.approx(2, abs=0.01)


def test_an_orbit_through_the_earth_is_impossible_and_leaves_no_trace(problem):
    before, falling = problem.residuals(problem.start), np.append(problem.start[:3], [*-problem.start[:3] / 3000, 0])
    assert problem.log_probability(falling) == -np.inf
    problem.residuals(problem.start * 1.01)
    assert np.array_equal(problem.residuals(problem.start), before)


def test_a_problem_travels_to_other_processes(problem):
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.log_probability(problem.solution) == pytest.approx(problem.log_probability(problem.solution), abs=1e-3)


@pytest.mark.parametrize("method", ["leastsq", "least_squares", "lbfgsb"])
def test_lmfits_methods_reach_our_solution(problem, result, method):
    found = problem.minimizer().minimize(method)
    assert sigmas_off(result.fits["transponder"], problem.values(found.params)) < 0.01


@pytest.fixture(scope="module")
def linear(scenario, data):
    return od.problem(scenario.updated(LINEAR), data)


def test_a_method_without_gradients_and_a_constraint_work_too(linear):
    minimizer, sigma = linear.minimizer(), np.sqrt(np.diag(linear.covariance))
    found = list(linear.values(minimizer.minimize("nelder", tol=1e-3).params).values())
    assert (found - linear.solution) / sigma == pytest.approx(0, abs=0.01)
    minimizer.params["d_range_bias_DSS_43"].set(expr="d_transponder_delay + 3")
    tied, searched = (minimizer.minimize(method) for method in ("leastsq", "powell"))
    assert tied.chisqr == pytest.approx(searched.chisqr, abs=1e-3)


def test_lmfits_confidence_interval_is_our_sigma(problem, result):
    minimizer, fit = problem.minimizer(), result.fits["transponder"]
    found = minimizer.minimize()
    intervals = lmfit.conf_interval(minimizer, found, ["d_x"], sigmas=[1])
    for label, ((_, low), _, (_, high)) in intervals.items():
        own = found.params[label].user_data
        # Its F test scales the sigmas to the scatter of the residuals.
        expected = fit.sigmas[own["name"]].value * np.sqrt(fit.reduced_chi_square)
        assert own["scale"] * (high - low) / 2 == pytest.approx(expected, rel=0.015)


def test_emcees_spread_on_a_linear_case_is_our_covariance(scenario, data, linear):
    fit = od.fit(scenario.updated(LINEAR), data).fits["transponder"]
    sigma = np.sqrt(np.diag(fit.covariance.matrix))
    walkers = linear.solution + 0.2 * sigma * np.random.default_rng(0).standard_normal((8, 2))  # far too narrow
    sampler = emcee.EnsembleSampler(8, 2, linear.log_probability, moves=emcee.moves.DEMove())
    sampler.random_state = np.random.RandomState(0).get_state()
    sampler.run_mcmc(walkers, 150)
    spread = np.cov(sampler.get_chain(discard=25, flat=True).T) / np.outer(sigma, sigma)
    assert spread == pytest.approx(fit.covariance.matrix / np.outer(sigma, sigma), abs=0.3)  # 3 sigma of 200 draws


def test_a_problem_that_our_fit_cannot_solve_is_still_given(scenario, data, caplog):
    problem = od.problem(scenario.updated({"fit.estimate": ["state", DELAY, "range_bias"], "fit.prior": {}}), data)
    assert "Our own fit of this problem failed" in caplog.text
    assert (problem.solution, len(problem.residuals(problem.start))) == (None, len(data))


@pytest.mark.parametrize("x", [[1.0, 2.0], "abc", np.full(7, np.nan)])
def test_a_wrong_vector_is_refused(problem, x):
    with pytest.raises(od.InputError, match=r"^x "):
        problem.residuals(x)
