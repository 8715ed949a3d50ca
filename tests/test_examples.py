import re
import runpy
from pathlib import Path

import matplotlib
import pytest

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[1] / "examples"
PRINTS = {
    # Weighted least squares on the six published steps and the formula's gives K = 3.13e-6, and a chi-square near 100.
    "anderson_constant.py": r"six: K = 3\.13\de-06 .* chi-square 9\d for 5 .*\nAll nine: .* \d\d,\d{3} for 8",
    "hypothetical_force.py": r"near +step \+13\.\d\d mm / s  needs k = -\d\.\de-0\d",
    "delay_sweep.py": r"^(shift/delay = 0\.500\n){3}$",
    "delay_posterior.py": r"sampled: (249\d|250\d)\.\d\d ± (\d)\.\d\d ns.*\nfitted: +(249\d|250\d)\.",
    "b_plane_scatter.py": r"mean NEES [4-7]\.\d; B·T scatters by \d",
    # Theory: periapsis moves by half the delay, whatever the orbit.
    "sobol_shift.py": r"transponder_delay +(0\.9|1\.0)\d\n.*periapsis_altitude +0\.00\n",
    "future_flyby.py": r"300 km: 0\.7\d mm / s at latitude 49",
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_an_example_prints_its_answer(path, tmp_path, monkeypatch, capsys):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert re.search(PRINTS[path.name], capsys.readouterr().out)
