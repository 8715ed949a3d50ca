import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from unittest.mock import patch

import astropy.units as u
import numpy as np
import pytest

import od
from od.studies import montecarlo, runner
from od.studies.axes import axis_column, axis_values
from od.studies.journal import open_journal
from tests.cases import QUICK

pytestmark = pytest.mark.slow

DELAYS = {"spacecraft.transponder_delay": "1us..3us/3"}

# A study whose every case leaves its number and its process in a log, as it starts and as it ends.
LOGGED_STUDY = """
import os, signal, sys, od, od.lean
od.lean.import_lmfit()
from od.studies import montecarlo, runner

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored

class Logged:
    def __init__(self, case, log):
        self.case, self.log = case, log

    def __call__(self, index):
        with open(self.log, "a") as stream:
            stream.write(f"{index} {os.getpid()}\\n")
        return self.case(index)

montecarlo.run_cases = lambda case, *rest: runner.run_cases(Logged(case, sys.argv[2]), *rest)
scenario = od.load_scenario("near").updated({"tracking.interval": "10 min"})
od.montecarlo(scenario, 40, folder=sys.argv[1], workers=int(sys.argv[3]) or None).save(sys.argv[1], plots=False)
"""


def same(first, second):
    return first.colnames == second.colnames and all(np.array_equal(first[n], second[n]) for n in first.colnames)


@pytest.fixture(scope="module")
def draws(near):
    return od.montecarlo(near, 40, workers=1)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1us,2.5 us", ["1us", "2.5 us"]),
        ("1..2 mm/s/3", ["1 mm / s", "1.5 mm / s", "2 mm / s"]),
        ("500ms..2s/2", ["500 ms", "2000 ms"]),
        ("2..70/3", [2, 36, 70]),
        ("true,false", [True, False]),
        ("DSS-14, DSS-43", ["DSS-14", "DSS-43"]),
        ('["sun","moon"],[]', [["sun", "moon"], []]),
        ("1998-01-24..1998-01-25/3", [f"1998-01-{day}:00:00 UTC" for day in ("24T00", "24T12", "25T00")]),
    ],
)
def test_values_are_a_list_or_a_range(text, values):
    assert axis_values("key", text) == values


def test_a_column_of_quantities_is_in_si_and_names_its_unit():
    assert axis_column("a.delay", axis_values("a.delay", [1, 2] * u.us)) == ("a.delay_s", [1e-6, 2e-6])


def test_a_grid_gives_one_tidy_row_for_each_case_and_records_those_that_fail(near):
    result = od.sweep(near, {**DELAYS, "tracking.elevation_mask": [5, 89.9] * u.deg}, workers=1)
    table = result.table
    assert list(table["tracking.elevation_mask_deg"]) == [5, 89.9] * 3
    assert (list(table["status"]), result.failed) == (["ok", "failed"] * 3, 3)
    assert table["reason"][1].startswith("no visible pass")
    good = table[::2]
    assert good["shift_periapsis_time_s"].unit == u.s
    assert np.array(good["shift_periapsis_time_s"]) == pytest.approx([0.5e-6, 1e-6, 1.5e-6], rel=0.02)


def test_the_geometry_can_be_swept(near):
    table = od.sweep(near, {"orbit.v_inf": "5km/s,10km/s"}, workers=1).table
    assert np.array(table["delta_rho_range_peak_m"]) == pytest.approx([1.25e-6 * 6200, 1.25e-6 * 10_700], rel=0.05)


def test_a_study_in_which_every_case_fails_exits_with_3_and_keeps_the_reasons(command, tmp_path):
    done = command("sweep", "near", *QUICK, "--vary", "fit.max_iterations=1,2", "--workers", 1, "-o", "s")
    assert done.status == 3
    assert (tmp_path / "s" / "sweep.csv").read_text().count("did not converge") == 2
    assert "2 failed, the first thus" in (tmp_path / "s" / "report.html").read_text("utf-8")


def test_over_200_draws_the_normalised_error_squared_is_six(command):
    done = command("montecarlo", "near", *QUICK, "--runs", 200, "--workers", 1, "-o", "mc", "--json")
    printed = json.loads(done.out)
    assert (printed["runs"], printed["failed"]) == (200, 0)
    assert "\r" not in done.err  # no progress bar off a terminal
    assert printed["mean_nees"] == pytest.approx(6, abs=2.6 * np.sqrt(12 / 200))
    assert printed["scatter"] == pytest.approx(printed["formal_sigma"], rel=0.15, abs=0)


def test_priors_and_considered_parameters_are_drawn_too(near):
    fit = {"consider": "range_bias", "prior": {"range_bias": "3 m", "position": "20 cm"}}
    assert od.montecarlo(near.updated({"fit": fit}), 100, workers=1).mean_nees == pytest.approx(6, abs=1.0)


def test_one_worker_two_and_a_dask_cluster_give_the_same_tables(near, draws):
    from distributed import LocalCluster

    pushed = near.with_force(lambda t, r, v, k: k * v, k=1e-13)

    def tables(**where):
        return od.montecarlo(near, 12, **where).table, od.sweep(pushed, DELAYS, **where).table

    alone = tables(workers=1)
    assert same(alone[0], draws.table[:12])
    assert same(alone[1], od.sweep(pushed, DELAYS, workers=2).table)  # the next test has two workers make draws
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        assert all(map(same, alone, tables(scheduler=cluster.scheduler_address)))


@pytest.mark.skipif(os.name == "nt", reason="these signals are POSIX's")
@pytest.mark.parametrize(("mishap", "workers"), [("ctrl-c", "2"), ("sigkill", "0"), ("dead worker", "0")])
def test_an_interrupted_study_resumes_to_the_same_table_and_repeats_no_saved_case(
    tmp_path, near, draws, mishap, workers
):
    """With 0 the study chooses, which in these tests gives one worker process."""
    folder, first_log, resumed = tmp_path / "study", tmp_path / "first.log", []

    def started(log):
        return [tuple(map(int, line.split())) for line in log.read_text().splitlines()] if log.exists() else []

    process = subprocess.Popen(
        [sys.executable, "-c", LOGGED_STUDY, folder, first_log, workers],
        start_new_session=True,
        stderr=subprocess.DEVNULL,
    )
    while len(started(first_log)) < 15:
        assert process.poll() is None
        time.sleep(0.01)
    if mishap == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)
    else:
        os.kill(process.pid if mishap == "sigkill" else started(first_log)[-1][1], signal.SIGKILL)
    assert (process.wait(120) == 0) == (mishap == "dead worker")  # which the study gets over by itself
    with closing(sqlite3.connect(folder / "study.sqlite")) as journal:
        saved = {number for (number,) in journal.execute("SELECT number FROM cases")}
    assert len(saved) >= len(started(first_log)) - 4  # only the cases in flight are lost

    def logged(case, *rest):
        return runner.run_cases(lambda index: resumed.append(index) or case(index), *rest)

    with patch.object(montecarlo, "run_cases", logged):
        study = od.montecarlo(near, 40, folder=folder, workers=1)
    study.save(folder, plots=False)
    assert same(study.table, draws.table)
    assert sorted(resumed) == sorted(set(range(40)) - saved)
    assert same(od.load_result(folder).table, draws.table)


def test_more_runs_extend_a_study(near, draws, tmp_path, caplog):
    od.montecarlo(near, 3, folder=tmp_path, workers=1)
    with caplog.at_level("INFO", "od"):
        assert same(od.montecarlo(near, 5, folder=tmp_path, workers=1).table, draws.table[:5])
    assert "3 of 5 cases are already done" in caplog.text


def test_the_folder_of_another_study_or_result_is_refused(near, near_result, tmp_path):
    od.montecarlo(near, 1, folder=tmp_path / "mc", workers=1)
    near_result.save(tmp_path / "run", plots=False)
    with pytest.raises(od.InputError, match=r"different study \(scenario.simulation.seed differs\)"):
        od.montecarlo(near.updated({"simulation.seed": 2}), 1, folder=tmp_path / "mc")
    with pytest.raises(od.InputError, match="different study"):
        od.sweep(near, DELAYS, folder=tmp_path / "mc")
    with pytest.raises(od.InputError, match="not of this study"):
        od.montecarlo(near, 1, folder=tmp_path / "run")


def test_two_runs_cannot_share_a_folder(near, tmp_path):
    with open_journal(tmp_path, {}), pytest.raises(od.InputError, match="another run"):
        od.montecarlo(near, 1, folder=tmp_path)


def test_the_warnings_of_a_case_reach_the_result(near):
    result = od.sweep(near, {"simulation.truth.range_bias:DSS-43": ["0 m", "300 m"]}, workers=1)
    clean, biased = result.table["warnings"]
    assert clean == ""
    assert "range" in biased
    assert result["warnings"] == [f"1 of 2 cases have warnings, which are in the table. Case 1: {biased}"]
