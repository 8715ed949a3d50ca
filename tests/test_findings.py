"""The commands of docs/findings.md give its figures."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import od
from tests.cases import thinned

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[1] / "docs"
PAGE = (DOCS / "findings.md").read_text("utf-8")


def rows_under(heading, page=PAGE):
    """The cells of the first table's rows after that heading, without the cell that names each."""
    table = re.search(r"\|---.*\n((?:\|.*\n)+)", page.partition(heading)[2])[1]
    return [row.split("|")[2:-1] for row in table.splitlines()]


def first_number(cell):
    return float(re.search(r"-?\d[\d.]*(e-\d+)?", cell.replace("−", "-"))[0])


def assert_printed(cells, computed):
    for text, value in zip(re.findall(r"\d+\.?\d*", "".join(cells)), computed, strict=True):
        last_digit = 10.0 ** -len(text.partition(".")[2])
        assert value == pytest.approx(float(text), rel=0.02, abs=0.6 * last_digit), cells


def largest_coefficient_shift(run):
    sigmas = run["fits"]["transponder"]["parameters"]
    moved = {name: change for name, change in run["shift"]["parameters"].items() if re.match(r"[jcs]\d", name)}
    return [max(abs(change) / sigmas[name]["sigma"] for name, change in moved.items())] if moved else []


def test_the_round_trip_rate_under_galileo_2s_perigee_is_twice_our_doppler():
    best_m_s = max(site["doppler_peak_m_s"] for site in od.detectability(thinned("galileo-2")).map.best_sites)
    assert f"reaches {2 * best_m_s * 1e3:.1f} mm/s" in PAGE


def test_its_commands_give_its_figures(command):
    results = []
    for line in re.findall(r"^flyby-od (.*)", PAGE, re.MULTILINE):
        done = command(*shlex.split(line), "--json", "--no-plots")
        assert done.status == 0, done.err
        results.append(json.loads(done.out))
    anomaly, white, dsn, *detected = results

    for cells, flyby in zip(rows_under("## Does Δρ explain"), anomaly["flybys"], strict=True):
        for cell, key in zip(cells, ("delta_v_inf_m_s", "published_m_s", "formula_m_s"), strict=True):
            if "None" not in cell:
                assert flyby[key] * 1e3 == pytest.approx(first_number(cell), abs=0.011), (flyby["name"], key)
        assert abs(flyby["delta_rho_m_s"]) < 1e-9
    assert f"{white[0]['shift']['periapsis_time_s'] * 1e6:.2f} µs later" in PAGE

    effects = [[*flyby["explanations"].values()][:-1] for flyby in anomaly["flybys"][:6]]  # the last is the formula
    for cells, steps in zip(rows_under("## What else"), np.transpose(effects) * 1e3, strict=True):
        for printed, step in zip(map(first_number, cells), steps, strict=True):  # the smallest have one digit
            assert step == pytest.approx(printed, rel=0.06 if abs(printed) > 1e-3 else 0.5, abs=1e-7), cells

    near = rows_under("## The paper's claims", (DOCS / "anomaly.md").read_text("utf-8"))[2]
    shifts = white[0]["shift"], dsn[0]["shift"]
    assert_printed(near[2:], [s["in_sigmas"]["position"] for s in shifts] + [s["sigma"] for s in shifts])

    for cells, *runs, found in zip(rows_under("## For which missions"), white[1:], dsn[1:], detected, strict=True):
        computed = [
            found["snr_before_fit"],
            found["snr_after_fit"],
            1e3 * np.linalg.norm(runs[0]["shift"]["position_m"]),
        ]
        computed += [run["shift"]["in_sigmas"]["position"] for run in runs]
        computed += [size for run in runs for size in largest_coefficient_shift(run)]
        computed += [run["shift"]["sigma"] for run in runs]
        assert_printed(cells, computed)
