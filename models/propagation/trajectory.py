"""A propagated orbit, with its partials."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.forces.impulse import SAME_INSTANT_S
from models.frames import Frame
from models.numerics.piecewise import Piecewise, tabulate
from models.numerics.vectors import FloatArray
from models.propagation.march import NODES
from models.propagation.spans import Spans
from models.solar_system.bodies import Body
from models.time.epoch import Epoch

_ROUNDING_S = 1e-7  # ten years are held to 6e-8 s


@dataclass(frozen=True, eq=False)
class Trajectory:
    """States relative to the frame's centre, against the frame's time. It refuses times outside its arc.

    At the time of an impulse, the state is the one just before it.
    """

    frame: Frame
    gm_m3_s2: float
    series: Piecewise
    names: tuple[str, ...]  # the parameters that it has the partials by
    variations: Piecewise | None  # by those, unless there are `spans` to say what it is by
    impulses_s: tuple[float, ...] = ()
    spans: Spans | None = None

    @property
    def body(self) -> Body:
        return self.frame.center

    def times_s(self, time: Epoch) -> FloatArray:
        """Its own times for these instants. One that a change of time scale rounds to just outside it is at its end."""
        t_s = time.seconds_since(self.frame.origin)
        inside_s = np.clip(t_s, *self.series.edges_s[[0, -1]])
        return np.where(np.abs(t_s - inside_s) < _ROUNDING_S, inside_s, t_s)

    def state(self, t_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.series.state(self._before_impulses(t_s))

    def state_vector(self, t_s: float) -> FloatArray:
        return np.concatenate(self.state(np.array([t_s])), axis=1)[0]

    def state_after(self, t_s: float) -> FloatArray:
        """As `state_vector`, but at the time of an impulse it is the state just after."""
        own_s = [impulse_s for impulse_s in self.impulses_s if abs(impulse_s - t_s) <= SAME_INSTANT_S]
        return np.hstack(self.series.state(np.array([max(own_s, default=t_s)])))[0]

    def position_partials(self, t_s: FloatArray) -> FloatArray:
        """(times, 3, names), as a signal sees them: with those of the centre's own place."""
        if self.variations is None:
            return np.zeros((len(t_s), 3, 0))
        partials = self._by_names(t_s, self.variations.value(t_s), 3)
        if self._center_partials:
            columns, series = self._center_partials
            center = series.value(t_s).reshape(len(t_s), 3, len(columns))
            for own, column in enumerate(columns):
                partials[..., column] += center[..., own]
        return partials

    @cached_property
    def _center_partials(self) -> tuple[list[int], Piecewise] | None:
        """The columns that they add to, and their series; None unless the centre moves with a parameter."""
        ephemeris = self.frame.ephemeris
        shared = [name for name in ephemeris.names if name in self.names]
        if not shared:
            return None
        own = [ephemeris.names.index(name) for name in shared]

        def partials(edge_s: FloatArray, offset_s: FloatArray) -> FloatArray:
            return ephemeris.partials(self.body, np.minimum(edge_s + offset_s, edges_s[-1]))[..., own]

        edges_s = ephemeris.edges_s
        return [self.names.index(name) for name in shared], tabulate(partials, edges_s, NODES + 1)

    def state_partials(self, t_s: FloatArray) -> FloatArray:
        """(times, 6, names)"""
        if self.variations is None:
            return np.zeros((len(t_s), 6, 0))
        t_s = self._before_impulses(t_s)
        return self._by_names(t_s, np.concatenate(self.variations.state(t_s), axis=1), 6)

    def _by_names(self, t_s: FloatArray, variations: FloatArray, rows: int) -> FloatArray:
        columns = variations.reshape(len(t_s), rows, variations.shape[1] // rows)
        return self.spans.partials(t_s, columns) if self.spans else columns

    def _before_impulses(self, t_s: FloatArray) -> FloatArray:
        """An edge belongs to the step after it, so an impulse's own time gives way to the number before."""
        for impulse_s in self.impulses_s:
            on_it = (t_s >= impulse_s) & (t_s <= impulse_s + SAME_INSTANT_S)
            t_s = np.where(on_it, np.nextafter(impulse_s, -np.inf), t_s)
        return t_s
