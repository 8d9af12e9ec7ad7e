"""Views are live, writable and never dangle. This file is also run under AddressSanitizer."""

import gc
import weakref

import numpy as np
import pytest

import tinydem as td

WRITABLE = ["position", "velocity", "angular_velocity", "orientation", "radius"]
WRITABLE += ["applied_force", "applied_torque"]
VIEWS = [*WRITABLE, "id", "material_index"]


def row_of(count, start=0):
    return np.outer(np.arange(start, start + count), (1, 0, 0))


def three():
    sim = td.Simulation(dt=1e-4)
    sim.add_particles(row_of(3), 0.01, angular_velocity=(0, 0, 1))
    return sim


def churn():
    """Use memory of the sizes that a freed buffer would have had."""
    return [np.full(size, 0x55, np.uint8) for size in range(16, 2048, 16) for _ in range(8)]


@pytest.mark.parametrize("name", VIEWS)
def test_a_view_is_no_copy_and_follows_the_run(name):
    sim = three()
    view = getattr(sim.particles, name)
    sim.run(1100)
    sim.contacts(), sim.add_wall(td.Mesh.box((-9, -9, -9), (9, 9, 9)))
    assert np.shares_memory(view, getattr(sim.particles, name))
    assert np.array_equal(view, getattr(sim.particles, name))


@pytest.mark.parametrize("name", WRITABLE)
def test_assignment_writes_in_place(name):
    sim = three()
    view = getattr(sim.particles, name)
    values = np.full(view.shape, 0.5)
    setattr(sim.particles, name, values)
    values[...] = 7
    assert (view == 0.5).all()


@pytest.mark.parametrize("name", ["id", "material_index", "mass", "fixed"])
def test_the_rest_is_read_only(name):
    particles = three().particles
    with pytest.raises(ValueError, match="read-only"):
        getattr(particles, name)[0] = 1
    with pytest.raises(AttributeError):
        setattr(particles, name, 1)


@pytest.mark.parametrize("write", ["move", "swell"])
def test_writes_count_in_the_next_step(write):
    sim = three()
    position, radius, velocity = (
        sim.particles.position,
        sim.particles.radius,
        sim.particles.velocity,
    )
    sim.run(5)
    if write == "move":
        position[2] = position[1] + (0.019, 0, 0)
    else:
        radius[2] = 0.991
    sim.run(1)
    assert velocity[0, 0] == 0 and velocity[1, 0] < 0 < velocity[2, 0]


def grow(sim):
    for k in range(12):
        sim.add_particles(row_of(2**k, 3 + 2**k), 0.01)


def spawn(sim):
    sim.add_source((0, 1, 0), (9, 9, 9), radius=0.01, count=2000)
    sim.run(30)


def remove(sim):
    sim.remove_particles(np.ones(3, bool))
    sim.run(2)
    grow(sim)


def drain(sim):
    sim.add_sink((-9, -9, -9), (9, 9, 9))
    sim.run(1100)


@pytest.mark.parametrize("change", [grow, spawn, remove, drain, lambda sim: None])
def test_old_views_outlive_every_change_and_the_simulation(change):
    sim = three()
    views = [getattr(sim.particles, name) for name in VIEWS] + [sim.particles.position[1:, ::2]]
    change(sim)
    expected = [view.copy() for view in views]
    sim = weakref.ref(sim)
    gc.collect()
    assert sim() is None
    noise = churn()
    for view, values in zip(views, expected, strict=True):
        assert np.array_equal(view, values)
        if view.flags.writeable:
            view[...] = values
    assert all((block == 0x55).all() for block in noise)


def test_writing_to_the_removed_rows_of_an_old_view_leaves_no_trace():
    sim = three()
    views = [getattr(sim.particles, name) for name in WRITABLE]
    sim.remove_particles(sim.particles.id > 0)
    for view in views:
        view[1:] = np.nan
    sim.add_particles((5, 0, 0), 0.01)
    sim.add_source((9, 0, 0), (9, 0, 0), radius=0.01, count=1)
    sim.run(3)
    assert all(np.isfinite(getattr(sim.particles, name)).all() for name in WRITABLE)


def test_contacts_are_a_snapshot():
    sim = three()
    sim.particles.position[1] = 0.019, 0, 0
    contacts = sim.contacts()
    sim.run(100)
    del sim
    churn()
    assert contacts.overlap == pytest.approx([0.001], rel=1e-4)


def test_handles_keep_their_simulation_alive():
    sim = three()
    particles, wall = sim.particles, sim.add_wall(td.Mesh.box((-9, -9, -9), (9, 9, 9)))
    del sim
    gc.collect()
    assert len(particles) == 3 and not wall.force.any()


def test_applied_loads_cost_nothing_until_used():
    sim = three()
    sim.run(2), sim.contacts(), repr(sim.particles), sim.__getstate__()
    assert not sim._parts.context.engine.has_applied
