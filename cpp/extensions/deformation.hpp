// A periodic cell that deforms. Each axis strains at a rate or holds a stress, and x may shear.
//
// To hold a stress, a step strains by the error over the contacts' summed stiffness and damping.
// That needs no gain. A running mean of the rate is added, so that a sample which flows steadily
// has no lasting error.
#pragma once

#include "../support/neighbors.hpp"
#include "../support/sweeps.hpp"
#include "ranks.hpp"
#include "virial.hpp"

namespace tinydem {

struct Deformation {
  Gradient rate;    // of the next step [1/T]
  Gradient strain;  // so far: logarithms of the stretches, and the shear
  Vec target;       // the stress along each axis that holds one [M/(L T²)]
  Vec drift;        // the running mean of the rates of those [1/T]
  Real cap;         // on those rates [1/T]
  Vec narrowest;    // The cell must stay as long as this along each axis [L],
  Vec widest;       // and as short as this.
  int held;         // Bit k is set if axis k holds a stress.
};

// The stretch of one step at a rate, less 1, so that the steps add up to the exponential.
inline Real stretchOf(Real rate, Real dt) {
  const Real x = rate * dt;
  return x * (1 + x / 2 * (1 + x / 3));
}

// A step must not begin unless the cell will hold its grains afterwards.
inline void checkCell(const Engine& e) {
  const Deformation& d = *e.deformation;
  for (int k = 0; e.cell->deforms && k < 3; k++) {
    const Real stretch = stretchOf(d.rate.normal[k], e.rules.dt);
    const Real length = e.cell->length(k) * (1 + stretch);
    if (stretch < 0 && length < d.narrowest[k]) throw Fault{Fault::NARROW, k, -1};
    if (stretch > 0 && length > d.widest[k]) throw Fault{Fault::WIDE, k, -1};
  }
}

inline void deformCell(Engine& e) {
  Cell& cell = *e.cell;
  if (!cell.deforms) return;
  Deformation& d = *e.deformation;
  const Real dt = e.rules.dt;
  Gradient step = {{}, d.rate.shear * dt};  // how far a point goes, by its place before the step
  Gradient back = {};                       // the same by its place after the step
  for (int k = 0; k < 3; k++) {
    step.normal[k] = stretchOf(d.rate.normal[k], dt);
    back.normal[k] = step.normal[k] / (1 + step.normal[k]);
  }
  back.shear = step.shear / ((1 + step.normal.x) * (1 + step.normal.z));
  cell.change = {1 / dt * step.normal - cell.flow.normal, d.rate.shear - cell.flow.shear};
  cell.flow = {1 / dt * back.normal, back.shear / dt};

  cell.tilt += (step * Vec{cell.tilt, 0, cell.length(2)}).x;
  const Vec growth = Real(0.5) * alongAxes(step.normal, cell.hi - cell.lo);
  cell.lo += -growth;
  cell.hi += growth;
  if (cell.tilt != 0)
    cell.tilt -= cell.length(0) * std::floor(cell.tilt / cell.length(0) + Real(0.5));
  d.strain = {d.strain.normal + dt * d.rate.normal, d.strain.shear + step.shear};
  e.neighbors->reference.follow(back);
}

// Adds the stress of motion about the mean flow to the virial of this rank's contacts, and returns
// that of all ranks. Clumps are grains, and the forces inside them count too.
inline VirialOf<Real> wholeVirial(const Engine& e, VirialOf<Real> total) {
  const Cell cell = *e.cell;
  const Vec middle = cell.middle();
  Vec sum{}, momentum{}, mass{};
  const auto add = [&](const Body& p) {
    const Real m = p.perM > 0 ? 1 / p.perM : 0;
    const Vec own = p.v - cell.flow * (p.x - middle);
    sum += alongAxes(m * own, own);
    momentum += m * own;
    mass.x += m;
  };
  for (int row = 0, end = e.clumps->loose() ? e.rows->owned() : 0; row < end; row++)
    if (!isMember(*e.rows, row)) add(e.rows->particles[row]);
  for (int k = 0; k < e.clumps->size(); k++) {
    add(e.clumps->table[k]);
    sum += -e.clumps->table[k].inner;
  }
  total.stress += sum;
  e.ranks->sum({&total.stress, &total.resistance, &momentum, &mass});
  if (mass.x > 0) total.stress += -1 / mass.x * alongAxes(momentum, momentum);
  return total;
}

// Chooses the rates of the next step.
inline void holdStress(Engine& e) {
  Deformation& d = *e.deformation;
  if (!d.held) return;
  const Real volume = e.cell->length(0) * e.cell->length(1) * e.cell->length(2);
  const VirialOf<Real> virial = wholeVirial(e, e.sweeps->virial());
  const Vec& stress = virial.stress;
  for (int k = 0; k < 3; k++) {
    if (!(d.held >> k & 1)) continue;
    const Real error = stress[k] - d.target[k] * volume;
    const Real resistance = virial.resistance[k] + 3 * e.rules.dt * (norm(stress[k]) + norm(error));
    const Real wanted = d.drift[k] + (error != 0 ? Real(0.2) * error / resistance : 0);
    d.rate.normal[k] = std::max(-d.cap, std::min(wanted, d.cap));
    d.drift[k] += (d.rate.normal[k] - d.drift[k]) / 100;
  }
}

// Starts another deformation. Every velocity gets the change in the mean flow.
inline void setDeformation(Engine& e, const Deformation& next) {
  Cell& cell = *e.cell;
  const Gradient& last = e.deformation->rate;
  const Gradient change = {next.rate.normal - last.normal, next.rate.shear - last.shear};
  Gradient flow = {cell.flow.normal + change.normal, cell.flow.shear + change.shear};
  for (int k = 0; k < 3; k++) flow.normal[k] = next.rate.normal[k] != 0 ? flow.normal[k] : 0;
  flow.shear = next.rate.shear != 0 ? flow.shear : 0;
  const Gradient kick = {flow.normal - cell.flow.normal, flow.shear - cell.flow.shear};
  *e.deformation = next;
  cell.flow = flow;
  cell.change = {};
  cell.deforms = next.held || !next.rate.isZero();
  for (int row = 0; row < e.rows->size(); row++) {
    Particle& p = e.rows->particles[row];
    p.v += kick * (p.x - cell.middle());
  }
  for (int k = 0; k < e.clumps->size(); k++) {
    Clump& c = e.clumps->table[k];
    c.v += kick * (c.x - cell.middle());
    e.clumps->place(c);
  }
  e.neighbors->stale = true;
}

}  // namespace tinydem
