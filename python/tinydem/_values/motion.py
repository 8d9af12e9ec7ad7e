"""How a wall moves."""

from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import ArrayLike

from . import checks

Triple = tuple[float, float, float]
_ZERO = 0.0, 0.0, 0.0


class _Omitted(tuple[float, float, float]):
    """The origin, as a centre that was left out."""

    def __reduce__(self) -> tuple[type[tuple[float, ...]], tuple[Triple]]:
        return tuple, (_ZERO,)


def _triple(name: str, value: object) -> Triple:
    x, y, z = checks.vector(name, value).tolist()
    return _Omitted(_ZERO) if name == "center" and np.ndim(np.asarray(value)) == 0 else (x, y, z)


@dataclass(frozen=True, init=False, repr=False)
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

    velocity: Triple = _ZERO
    angular_velocity: Triple = _ZERO
    center: Triple = _ZERO
    amplitude: Triple = _ZERO
    frequency: float = 0.0
    surface_velocity: Triple = _ZERO

    def __init__(
        self,
        velocity: ArrayLike = 0,
        angular_velocity: ArrayLike = 0,
        center: ArrayLike = 0,
        amplitude: ArrayLike = 0,
        frequency: float = 0,
        surface_velocity: ArrayLike = 0,
    ) -> None:
        vars(self).update(
            velocity=_triple("velocity", velocity),
            angular_velocity=_triple("angular_velocity", angular_velocity),
            center=_triple("center", center),
            amplitude=_triple("amplitude", amplitude),
            frequency=checks.number("frequency", frequency, minimum=0),
            surface_velocity=_triple("surface_velocity", surface_velocity),
        )
        if np.any(self.amplitude) and not self.frequency:
            raise ValueError(f"amplitude is {self.amplitude}, but frequency is 0; give both")

    def __repr__(self) -> str:
        given = (f"{name}={value}" for name, value in vars(self).items() if np.any(value))
        return f"Motion({', '.join(given)})"


@dataclass(frozen=True, init=False, repr=False)
class Trajectory(Motion):
    """A motion from a table, which is interpolated linearly. After its last row the wall rests.

    All counts from the pose and the time at which the wall gets it, so the table starts from
    zeros at t = 0. That row may be left out.

    Args:
        times: Ascending, (n,) [T].
        position: How far the wall has shifted at each time, (n, 3) [L].
        rotation: How far it has turned about `center`: the axis times the angle in radians, (n, 3).
            One row may hold many turns.
        center: Where the centre of rotation is at t = 0 [L]. It moves with the wall.
    """

    velocity: Triple = field(default=_ZERO, init=False)
    angular_velocity: Triple = field(default=_ZERO, init=False)
    amplitude: Triple = field(default=_ZERO, init=False)
    frequency: float = field(default=0.0, init=False)
    surface_velocity: Triple = field(default=_ZERO, init=False)
    times: tuple[float, ...] = ()
    position: tuple[Triple, ...] = ()
    rotation: tuple[Triple, ...] = ()

    def __init__(
        self,
        times: ArrayLike,
        position: ArrayLike | None = None,
        rotation: ArrayLike | None = None,
        center: ArrayLike = 0,
    ) -> None:
        when = _ascending(times)
        if position is None and rotation is None:
            raise ValueError("position and rotation are both None, but a trajectory needs one")
        vars(self).update(
            center=_triple("center", center),
            times=tuple(when.tolist()),
            position=_rows("position", position, when),
            rotation=_rows("rotation", rotation, when),
        )

    def __repr__(self) -> str:
        return f"<Trajectory of {len(self.times)} rows, until t={self.times[-1]:g}>"


def _ascending(times: object) -> checks.Floats:
    when = checks.array("times", times)
    if when.ndim != 1 or not len(when):
        raise ValueError(f"times is {checks.brief(times)}, but it must be a list of numbers")
    if when[0] < 0:
        raise ValueError(f"times[0] is {when[0]:g}, but times count from 0, when the motion begins")
    for k in np.flatnonzero(np.diff(when) <= 0)[:1]:
        raise ValueError(
            f"times[{k + 1}] is {when[k + 1]:g} and times[{k}] is {when[k]:g}, but times must "
            "ascend; sort the table, and give each time once"
        )
    return when


def _rows(name: str, value: object, times: checks.Floats) -> tuple[Triple, ...]:
    rows = np.zeros((len(times), 3)) if value is None else checks.array(name, value)
    if rows.shape != (len(times), 3):
        raise ValueError(
            f"{name} has the shape {rows.shape}, but it must be ({len(times)}, 3): "
            "x, y and z for each time"
        )
    if times[0] == 0 and abs(rows[0]).max() > 1e-12 * abs(rows).max():
        raise ValueError(
            f"{name}[0] is {checks.brief(rows[0])} at t=0, so the wall would jump; the table "
            f"counts from the wall's pose, so subtract {name}[0] from every row"
        )
    return tuple(map(tuple, rows.tolist()))


STEADY_PARTS = tuple(part.name for part in fields(Motion))


def lacks_center(motion: Motion) -> bool:
    """Say whether a motion was made without a centre."""
    return isinstance(motion.center, _Omitted)


def spins(motion: Motion) -> checks.Floats:
    """Return vectors (n, 3) along the axes about which a motion turns."""
    axes = np.array(
        motion.rotation if isinstance(motion, Trajectory) else [motion.angular_velocity]
    )
    return np.asarray(axes[axes.any(axis=1)])


def require_motion(value: object) -> Motion:
    """Return the value if it is a Motion. None stands still."""
    if not isinstance(value, Motion | None):
        raise TypeError(f"motion is {checks.brief(value)}, but it must be a tinydem.Motion")
    return value or Motion()
