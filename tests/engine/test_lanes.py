"""The engine works on several grains at once, and none may notice the others in its register."""

import numpy as np
import pytest

import tinydem as td
from scenes import MODELS, R

MATERIALS = [td.Material(), td.Material(density=3000, young=3e6, restitution=0.8, sliding=0.6)]
FLOOR = td.Mesh.rectangle((-1, -1, 0), (9, 0, 0), (0, 2, 0))


def stacks(count):
    """Pairs of grains, far apart: one on the floor and one on top of it, of all kinds in turn."""
    rng = np.random.default_rng(count)
    for k in range(count):
        radius = rng.uniform(0.5 * R, R, 2)
        heights = 0.99 * radius[0], 0.98 * (2 * radius[0] + radius[1])
        yield {
            "position": [(0.1 * k, 0, z) for z in heights],
            "radius": radius,
            "velocity": rng.normal(0, 0.02, (2, 3)),
            # A few spin too fast for the series of the exponential.
            "angular_velocity": rng.normal(0, 1e5 if k % 7 == 3 else 5, (2, 3)),
            "material": [MATERIALS[k // 9 % 2], MATERIALS[k % 5 == 0]],
            "fixed": [k % 11 == 4, k % 11 == 9],
        }


def states(model, groups):
    sim = td.Simulation(model=model, dt=1e-5, viscosity=0.1)
    sim.add_wall(FLOOR)
    for group in groups:
        sim.add_particles(**group)
    sim.run(30)
    assert (sim.contacts().j >= 0).sum() == len(groups)
    p = sim.particles
    return np.hstack([p.position, p.velocity, p.angular_velocity, p.orientation])


@pytest.mark.parametrize("count", [3, 8, 9, 37])
@pytest.mark.parametrize("model", MODELS)
def test_a_pair_moves_among_others_as_it_does_alone(model, count):
    groups = list(stacks(count))
    alone = np.vstack([states(model, [group]) for group in groups])
    np.testing.assert_allclose(states(model, groups), alone, rtol=1e-11, atol=1e-15)
