"""What the propagator asks of a force."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from models.errors import InputError
from models.frames import Frame
from models.numerics.compiled import kernel
from models.numerics.vectors import FloatArray
from models.parameters import Parameter, Values
from models.solar_system.bodies import Body


@dataclass(frozen=True, eq=False)
class Acceleration:
    """A force per unit mass at N points.

    A gradient may be left out if it is within about 1e-8 of the centre's. Many revolutions magnify what is missing.
    """

    value_m_s2: FloatArray  # (N, 3)
    by_position: FloatArray | None = None  # (N, 3, 3)
    by_velocity: FloatArray | None = None
    # Each (N, 3). Parameters with a `span_s` share an entry, under their `kind`, which holds in each one's span.
    by_parameter: Mapping[str, FloatArray] = field(default_factory=dict)
    switches: tuple[FloatArray, ...] = ()  # each (N,); the force is not smooth where one changes sign
    by_body: Mapping[Body, FloatArray] = field(default_factory=dict)  # by its place from the centre, if that can move
    distances_m: Mapping[Body, FloatArray] = field(default_factory=dict)  # each (N,), from a body that can be hit
    # (N,). Speed over distance, for whatever the force has that could come and go between two nodes.
    pace_per_s: FloatArray | None = None


# (position_m, velocity_m_s, values), relative to the frame's centre, at the times that `Force.at` was given
Field = Callable[[FloatArray, FloatArray, Values], Acceleration]


class Force(ABC):
    """Anything but the centre's point mass, which the propagator applies itself."""

    name: str

    @property
    def linear_share(self) -> float:
        """For a costly force of position alone: over what share of the distance from the centre its gradient serves.

        The propagator does not compute it again for a smaller move. It must name all its parameters in `by_parameter`.
        """
        return 0.0

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return ()

    def parameters_in(self, frame: Frame) -> tuple[Parameter, ...]:
        """For a force whose parameters have a `span_s`, which is in the frame's time. Its ends must be breaks."""
        return self.parameters

    def breaks_s(self, frame: Frame) -> Sequence[float]:
        """The frame's times at which the force is known to jump. The integrator's steps end there."""
        return ()

    @abstractmethod
    def at(self, frame: Frame, t_s: FloatArray) -> Field:
        """The force at fixed times. Whatever depends on time alone is computed here, once for each grid."""


class CollisionError(InputError):
    def __init__(self, body: Body, frame: Frame, t_s: float) -> None:
        whose = f"{frame.moving.title}'s" if frame.moving else "the"
        super().__init__(
            f"{whose} orbit passes through {body.title}, reaching its surface near "
            f"{frame.origin.shifted(t_s).iso('tt', 0)} TT. Check the orbit's state: "
            "its units if it was typed, and its centre if it is from a file"
        )


def contact_m(body: Body, frame: Frame) -> float:
    """How far from the body's centre whatever moves in this frame touches it."""
    return body.radius_m + (frame.moving.radius_m if frame.moving else 0.0)


def point_mass_gradient(gm_m3_s2: float | FloatArray, r: FloatArray) -> FloatArray:
    """∂/∂r of −GM·r/|r|³."""
    points = np.ascontiguousarray(r, float).reshape(-1, 3)
    gm = np.broadcast_to(gm_m3_s2, r.shape[:-1]).astype(float).ravel()
    return _tidal(gm, points).reshape(*r.shape, 3)


@kernel
def _tidal(gm: FloatArray, r: FloatArray) -> FloatArray:
    gradient = np.empty((len(r), 3, 3))
    for n in range(len(r)):
        square = r[n, 0] ** 2 + r[n, 1] ** 2 + r[n, 2] ** 2
        strength = gm[n] / (square * np.sqrt(square))
        for i in range(3):
            for k in range(3):
                gradient[n, i, k] = strength * (3 / square * r[n, i] * r[n, k] - (1.0 if i == k else 0.0))
    return gradient
