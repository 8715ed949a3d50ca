"""A costly force, kept along the orbit where it was last computed, and carried to nearby orbits by its gradient.

Newton's last sweep and a fit's last iterations move an orbit by millimetres. A step of the grid is computed anew only
when it is new, or when one of its nodes has gone further from its anchor than the force's `linear_share` allows.
A whole step is renewed at once, so that the force stays smooth within it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.forces.force import Acceleration, Force
from models.frames import Frame
from models.numerics.vectors import FloatArray, IntArray, norm, rotate
from models.parameters import Values
from models.propagation.march import NODES


@dataclass(frozen=True, eq=False)
class Anchor:
    """The force as it was computed in full at each node."""

    frame: Frame
    values: Values  # of the parameters that it depends on
    t_s: FloatArray
    r: FloatArray
    acceleration: Acceleration

    def carried_to(self, r: FloatArray) -> Acceleration:
        kept = self.acceleration
        assert kept.by_position is not None, "a force with a linear_share gives its gradient"
        return replace(kept, value_m_s2=kept.value_m_s2 + rotate(kept.by_position, r - self.r))


def anchored(
    force: Force, last: Anchor | None, frame: Frame, t_s: FloatArray, r: FloatArray, v: FloatArray, values: Values
) -> Anchor:
    """An anchor near all these nodes, with as much of the last one as still serves."""
    if last is None or last.frame is not frame or any(values[name] != value for name, value in last.values.items()):
        acceleration = force.at(frame, t_s)(r, v, values)
        return Anchor(frame, {name: values[name] for name in acceleration.by_parameter}, t_s, r, acceleration)
    rows = np.searchsorted(last.t_s[:-1], t_s)
    near = (last.t_s[rows] == t_s) & (norm(r - last.r[rows]) <= force.linear_share * norm(r))
    new = np.repeat(~near.reshape(-1, NODES).all(axis=1), NODES)
    if not new.any() and len(t_s) == len(last.t_s):
        return last
    if new.all() or not new.any():
        return anchored(force, None, frame, t_s, r, v, values)
    kept, fresh = last.acceleration, force.at(frame, t_s[new])(r[new], v[new], values)
    rows[new] = len(last.t_s) + np.arange(new.sum())
    parts = ("value_m_s2", "by_position", "by_parameter", "by_body")
    merged = Acceleration(**{part: _merged(getattr(kept, part), getattr(fresh, part), rows) for part in parts})
    return Anchor(frame, last.values, t_s, _merged(last.r, r[new], rows), merged)


def _merged(kept: Any, fresh: Any, rows: IntArray) -> Any:
    """These rows of the two arrays end to end; or the same for each entry of two dictionaries."""
    if isinstance(kept, dict):
        return {key: _merged(part, fresh[key], rows) for key, part in kept.items()}
    return np.concatenate([kept, fresh])[rows]
