"""Which input decides the shift of periapsis? SciPy designs the cases, and gives Sobol's total indices."""

import astropy.units as u
from scipy import stats

import od

RANGES = {"spacecraft.transponder_delay": (1, 5, u.us), "orbit.periapsis_altitude": (400, 2000, u.km)}
SAMPLES = 8  # a power of two; the study makes four times as many fits. Take 256 for indices good to a few percent.
plain = {"forces": {"gravity_degree": 2, "third_bodies": []}, "frame": "geocentric"}  # for speed
scenario = od.load_scenario("near").updated({**plain, "tracking.interval": "1 h"})


def shift(sample):
    cases = {key: row * unit for (key, (_, _, unit)), row in zip(RANGES.items(), sample, strict=True)}
    return od.sweep(scenario, cases=cases, workers=1).table["shift_periapsis_time_s"].value


spreads = [stats.uniform(low, high - low) for low, high, _ in RANGES.values()]
indices = stats.sobol_indices(func=shift, n=SAMPLES, dists=spreads, random_state=1)
for key, index in zip(RANGES, indices.total_order, strict=True):
    print(f"{key:30} {index:.2f}")
