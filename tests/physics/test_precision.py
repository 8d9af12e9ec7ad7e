"""Mixed precision at the ends of its range, where it is right or refuses."""

import copy
import math

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from scenes import fingerprint, pour

pytestmark = pytest.mark.filterwarnings("error")

SCENES = {  # density, Young's modulus, radius, speed, offset, drift
    "sand": (2500, 1e7, 0.005, 0.5, 0, 0),
    "steel that barely touches": (7800, 2e11, 0.005, 1e-5, 0, 0),
    "5 km away": (2500, 1e7, 0.005, 0.5, 5000, 0),
    "1 mm/s on 10 m/s": (2500, 1e7, 0.005, 1e-3, 0, 10),
    "1 µm in metres": (2500, 1e7, 1e-6, 0.1, 0, 0),
    "1 µm of glass": (2500, 6e10, 1e-6, 1e-3, 0, 0),
    "boulders in mm and g": (2.7e-3, 5e10, 2000, 5000, 0, 0),
    "boulders in mm and t": (2.7e-9, 5e4, 2000, 5000, 0, 0),
}


@pytest.mark.parametrize("model", ["paper", "corrected"])
@pytest.mark.parametrize("scene", SCENES)
def test_an_oblique_impact_with_spin_agrees_with_double(scene, model):
    density, young, radius, speed, offset, drift = SCENES[scene]
    duration = (
        2.87
        * ((2.1 * density * radius**3) ** 2 / (radius / 2 * (young / 1.82) ** 2 * speed)) ** 0.2
    )
    results = []
    for precision in "double", "mixed":
        material = td.Material(density, young, restitution=0.6)
        sim = td.Simulation(material, gravity=0, model=model, precision=precision)
        velocity = np.array([(speed, 0.3 * speed, 0), (0, 0, 0)])
        spin = np.array([(0.2, 0.1, 0.4), (0, 0, 0)]) * speed / radius
        position = np.array([(0, 0, 0), (2 * radius, 0, 0)]) + offset
        sim.add_particles(position, radius, velocity=velocity + drift, angular_velocity=spin)
        sim.dt = min(duration / 2000, sim.dt)
        sim.run(time=1.5 * duration)
        p = sim.particles
        results.append(np.hstack([p.velocity - drift, p.angular_velocity * radius]) / speed)
    assert results[1] == approx(results[0], abs=1e-4)
    assert results[1][1, 0] - results[1][0, 0] == approx(0.6, abs=0.01)


@pytest.mark.parametrize(("young", "radius"), [(1e7, 1e-9), (1e-6, 1e-4), (2e11, 1e6)])
def test_what_single_precision_cannot_hold_is_refused(young, radius):
    sim = td.Simulation(td.Material(young=young), precision="mixed")
    sim.add_particles((0, 0, 0), radius)
    with pytest.raises(ValueError, match=r'grains of radius .* use precision="double"'):
        sim.run(1)
    assert sim.step_count == 0


def test_the_precision_is_kept_and_the_state_stays_double():
    sim, double = pour(precision="mixed"), pour()
    sim.run(200)
    twin = copy.deepcopy(sim)
    for each, steps in (sim, 100), (twin, 100), (double, 300):
        each.run(steps)
    assert twin.precision == "mixed" and fingerprint(twin) == fingerprint(sim)
    assert sim.particles.position.dtype == double.particles.position.dtype
    assert 0 < abs(sim.particles.position - double.particles.position).max() < 1e-7


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_a_friction_can_be_switched_on_and_off_in_mid_run(precision):
    smooth = td.Material(young=1e7, sliding=0, rolling=0)
    sim = td.Simulation(smooth, gravity=0, model="corrected", precision=precision)
    sim.add_particles(
        [(0, 0, 0), (0.0199, 0, 0)],
        0.01,
        angular_velocity=[(0, 0, 9), (0, 0, 0)],
        fixed=[True, False],
    )
    for sliding in 0, 0.5, 0:
        sim.set_interaction(smooth, smooth, sliding=sliding)
        sim.run(1)
        c = sim.contacts()
        normal = c.force[0] @ c.normal[0]
        tangential = math.dist(c.force[0], normal * c.normal[0])
        assert (tangential > 0.01 * normal) == bool(sliding)
