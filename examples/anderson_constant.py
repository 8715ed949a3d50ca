"""Anderson's K from one fit of all the flybys. An injection: the simulated tracking holds the published steps."""

import numpy as np

import od


def kick(t_s, r, v, k, per_k, own):
    """Along the velocity and within minutes of perigee, it adds k·per_k + own to v∞."""
    speed2, pull = np.sum(v * v, axis=1), 3.986004e14 / np.linalg.norm(r, axis=1)
    pulse = np.exp(-((np.sum(r * v, axis=1) / (speed2 - pull) / 60) ** 2)) / (60 * np.sqrt(np.pi))
    return ((k * per_k + own) * np.sqrt(speed2 - 2 * pull) / speed2 * pulse)[:, None] * v


plain = {"forces": {"gravity_degree": 0, "third_bodies": []}, "frame": "geocentric", "navigation": {}}  # for speed
arcs = []
for flyby in map(od.load_scenario, od.list_scenarios()):
    step = od.anomaly(flyby.updated({"tracking": []})).flybys[0]
    prior = {"own": step["published_sigma_m_s"] or step["sigma_m_s"]}  # how far this flyby may be from the formula
    flyby = flyby.updated({**plain, "tracking.interval": "1 h", "simulation.noise": False})
    flyby = flyby.with_force(kick, k=0.0, per_k=step["formula_m_s"] / 3.099e-6, own=0.0).with_switches(shortest="3 min")
    data = od.simulate(flyby.updated({"simulation.truth.own": step["published_m_s"]}))
    arcs.append((flyby.updated({"fit": {"estimate": "state,own", "prior": prior, "reject_outliers": False}}), data))

for label, some in (("Anderson's six", arcs[:6]), ("All nine", arcs)):
    fit = od.joint(some, share="k")
    k, chi_square = fit.shared["k"], fit.reduced_chi_square * fit.degrees_of_freedom  # without noise, all is misfit
    print(f"{label}: K = {k.value:.3e} ± {k.sigma:.0e}, chi-square {chi_square:,.0f} for {len(some) - 1} degrees")
