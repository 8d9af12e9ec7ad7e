"""Pushes overlapping spheres apart until none touches another or a wall.

The spheres swell by a small margin, and the sum of their squared overlaps is minimised by FIRE
(Bitzek et al. 2006). That ends as soon as no overlap is deeper than the margin, long before the
minimum. This does without the engine, so that a packing stays the same when the engine changes.
"""

from dataclasses import dataclass

import numpy as np

from . import solid
from .checks import Floats
from .maths import dot, norm
from .nearby import from_triangles, nearest_image, sphere_pairs, triangle_pairs

_MARGIN = 0.002  # by which spheres swell, in median radii
_SKIN = 0.2  # how far a sphere may move before it can meet one that is not listed, in the same unit
_STRIDE = 0.5  # the longest move in one step, in the same unit
_MAX_STEP = 1.5  # of time, for springs of stiffness 1 and masses that count their springs
_PATIENCE = 100  # Spheres are jammed if their energy falls by less than a tenth in this many steps.
_BATCH = 1 << 14  # pairs at a time, which keeps the work in the cache


@dataclass(frozen=True)
class Shell:
    """A closed mesh."""

    surface: Floats  # the triangles that enclose the space, (n, 3, 3)
    corners: Floats  # of all faces, with points and edges as shrunken triangles, (m, 3, 3)
    thickness: Floats  # (m,)


@dataclass(frozen=True)
class Space:
    """Where spheres may be: in a box, and in a shell if there is one."""

    lo: Floats
    hi: Floats
    period: Floats  # 0 on an axis with walls
    shell: Shell | None

    def limits(self, radius: Floats) -> tuple[Floats, Floats]:
        """Return the lowest and highest centres (3, n) of spheres that are wholly in the box."""
        lo, hi = self.lo[:, None], self.hi[:, None]
        clear = np.where(self.period[:, None] > 0, -np.inf, radius)
        return np.minimum(lo + clear, (lo + hi) / 2), np.maximum(hi - clear, (lo + hi) / 2)


class Relaxation:
    """Spheres on their way apart. `centres` is (3, n), and changes in place."""

    def __init__(self, space: Space, centres: Floats, radius: Floats) -> None:
        self.centres, self._space, self._radius = centres, space, radius
        self._unit = float(np.median(radius))
        self._margin = _MARGIN * self._unit
        self._swollen = radius + self._margin
        self._limits = space.limits(self._swollen)
        self._anchor = centres.copy()
        self._force = np.zeros_like(centres)
        self._energy = self._deepest = 0.0
        self._list()

    def run(self, steps: int) -> bool:
        """Return True once all spheres are free, or False if they jam or the steps run out."""
        velocity, dt, steering, downhill = np.zeros_like(self.centres), _MAX_STEP / 2, 0.2, 0
        best = earlier = np.inf
        for step in range(1, steps + 1):
            self._push()
            if self._deepest < 0.9 * self._margin and self._finish():
                return True
            best = min(best, self._energy)
            if step % _PATIENCE == 0:
                if best > 0.9 * earlier:
                    break
                best, earlier = np.inf, best
            if (self._force * velocity).sum() < 0:
                velocity[:], dt, steering, downhill = 0, dt * 0.7, 0.2, 0
            elif (downhill := downhill + 1) > 3:
                dt, steering = min(dt * 1.1, _MAX_STEP), steering * 0.97
            pull = self._force / self._mass
            velocity += dt * pull
            if strength := np.square(pull).sum():
                pull *= steering * np.sqrt(np.square(velocity).sum() / strength)
                velocity = (1 - steering) * velocity + pull
            velocity /= np.maximum(norm(velocity.T) * (dt / (_STRIDE * self._unit)), 1)
            self.centres += dt * velocity
            # A few missed pairs do no harm on the way, since the end is checked with new lists.
            moved = norm((self.centres - self._anchor).T) > 2 * _SKIN * self._unit
            if moved.mean() > 0.02 or step % _PATIENCE == 0:
                self._list()
        self._list()
        return False

    def _finish(self) -> bool:
        """Put the spheres wholly into the box, and tell from new lists whether all are free."""
        np.clip(self.centres, *self._space.limits(self._radius + self._margin / 10), self.centres)
        self._list()
        self._push()
        return self._deepest < 0.95 * self._margin

    def _list(self) -> None:
        """Bring back spheres that have left the space, and list what each may soon touch."""
        space, centres, count = self._space, self.centres, len(self._radius)
        for k in np.flatnonzero(space.period):
            centres[k] = space.lo[k] + (centres[k] - space.lo[k]) % space.period[k]
            centres[k, centres[k] >= space.hi[k]] = space.lo[k]
        reach = self._swollen + _SKIN * self._unit
        if shell := space.shell:
            escaped = ~solid.inside(shell.surface, centres.T)
            centres[:, escaped] = self._anchor[:, escaped]
            self._near, face = triangle_pairs(
                centres.T, reach + _SKIN * self._unit, shell.corners, shell.thickness
            )
            self._corners = shell.corners[face]
            self._clearance = self._swollen[self._near] + shell.thickness[face]
        self._anchor = centres.copy()
        self._i, self._j = sphere_pairs(centres, reach, space.period)
        self._contact = self._swollen[self._i] + self._swollen[self._j]
        # A mass that grows with the springs lets large and small spheres take the same step.
        self._mass = 3 + np.bincount(self._i, None, count) + np.bincount(self._j, None, count)

    def _push(self) -> None:
        """Work out the forces, the energy and the deepest overlap for each sphere's own margin."""
        centres = self.centres
        self._force = force = np.clip(centres, *self._limits) - centres
        self._energy, self._deepest = np.square(force).sum(), abs(force).max()
        for begin in range(0, len(self._i), _BATCH):
            batch = slice(begin, begin + _BATCH)
            i, j, contact = self._i[batch], self._j[batch], self._contact[batch]
            offset = centres.take(i, axis=1) - centres.take(j, axis=1)
            square = dot(*[nearest_image(offset, self._space.period).T] * 2)
            touch = np.flatnonzero(square < contact * contact)
            i, j, distance = i[touch], j[touch], np.sqrt(square[touch])
            overlap = contact[touch] - distance
            self._energy += np.square(overlap).sum()
            self._deepest = max(self._deepest, overlap.max(initial=0) / 2)
            push = offset.take(touch, axis=1) * (overlap / np.maximum(distance, self._margin))
            for total, part in zip(force, push, strict=True):
                np.add.at(total, i, part)
                np.subtract.at(total, j, part)
        if self._space.shell:
            self._push_from_shell()

    def _push_from_shell(self) -> None:
        """Add one push for each sphere: the mean over the faces that it touches, by their depth."""
        offset = from_triangles(self.centres.T[self._near], self._corners)
        distance, count = norm(offset), len(self._radius)
        overlap = np.maximum(self._clearance - distance, 0)
        self._deepest = max(self._deepest, overlap.max(initial=0))
        total = np.bincount(self._near, overlap, count)[self._near]
        push = overlap * overlap / np.where(total > 0, total, 1)
        self._energy += (push * overlap).sum()
        push /= np.maximum(distance, self._margin)
        for k in range(3):
            self._force[k] += np.bincount(self._near, push * offset[:, k], count)
