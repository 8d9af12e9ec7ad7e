"""How a wall moves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import checks


@dataclass(frozen=True)
class Motion:
    """How a wall moves. All parts add up, and t counts from when the wall gets this motion.

    Args:
        velocity: Steady translation [L/T].
        angular_velocity: Steady rotation about `center`, in radians [1/T].
        center: Where the centre of rotation is at t = 0 [L]. It moves with the wall.
        amplitude: A vector that displaces the wall by amplitude × sin(2π frequency t) [L].
        frequency: Cycles per time [1/T].
        surface_velocity: The velocity of a belt's surface, which leaves the wall in place [L/T].
            Only its part along the surface acts.
    """

    velocity: ArrayLike = 0
    angular_velocity: ArrayLike = 0
    center: ArrayLike = 0
    amplitude: ArrayLike = 0
    frequency: float = 0
    surface_velocity: ArrayLike = 0

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if name == "frequency":
                value = checks.number(name, value, minimum=0)
            else:
                value = tuple(checks.vector(name, value).tolist())
            object.__setattr__(self, name, value)
        if np.any(self.amplitude) and not self.frequency:
            raise ValueError(f"amplitude is {self.amplitude}, but frequency is 0; give both")

    def __repr__(self) -> str:
        given = (f"{name}={value}" for name, value in vars(self).items() if np.any(value))
        return f"Motion({', '.join(given)})"


def require_motion(value: object) -> Motion:
    """Return the value if it is a Motion. None stands still."""
    if not isinstance(value, Motion | None):
        raise TypeError(f"motion is {checks.brief(value)}, but it must be a tinydem.Motion")
    return value or Motion()
