// The engine's structs as NumPy records, and arrays of them.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstring>

#include "../extensions/deformation.hpp"
#include "../extensions/free_walls.hpp"
#include "../extensions/migration.hpp"
#include "../extensions/sink_records.hpp"
#include "../extensions/wall_loads.hpp"
#include "../support/sweeps.hpp"

namespace tinydem::bindings {

namespace py = pybind11;

template <class T>
py::dtype describe();

// The NumPy type of a field.
template <class T>
py::object format(const T&) {
  if constexpr (std::is_arithmetic_v<T>) {
    return py::dtype::of<T>();
  } else if constexpr (std::is_same_v<T, Vector<double>>) {
    return py::make_tuple(py::dtype::of<double>(), 3);
  } else if constexpr (std::is_array_v<T>) {
    return py::make_tuple(py::dtype::of<Real>(), py::make_tuple(std::extent_v<T>, 3));
  } else {
    return py::make_tuple(py::dtype::of<Real>(), sizeof(T) / sizeof(Real));
  }
}

// The record type with the given fields of `t`, whose names are the words of `names`.
template <class T, class... Fields>
py::dtype record(const T& t, const char* names, const Fields&... fields) {
  py::list formats, offsets;
  (formats.append(format(fields)), ...);
  (offsets.append(reinterpret_cast<const char*>(&fields) - reinterpret_cast<const char*>(&t)), ...);
  return py::dtype(py::list(py::str(names).attr("split")()), formats, offsets, sizeof(T));
}

#define RECORD(T, ...)                                         \
  template <>                                                  \
  inline py::dtype describe<T>() {                             \
    static const T t{};                                        \
    static const auto type = record(t, __VA_ARGS__).release(); \
    return py::reinterpret_borrow<py::dtype>(type);            \
  }

RECORD(Particle, "position radius velocity angular_velocity orientation", t.x, t.R, t.v, t.w, t.q)
RECORD(Label, "material fixed id", t.material, t.fixed, t.id)
RECORD(Load, "force torque", t.force, t.torque)
RECORD(Substance, "mass", t.mass)
RECORD(Law, "kn ks kt cn cs mus mur mut muk w capillary per_volume rupture", t.kn, t.ks, t.kt, t.cn,
       t.cs, t.mus, t.mur, t.mut, t.muk, t.w, t.capillary, t.perVolume, t.rupture)
RECORD(Element, "corner normal s t thickness corners", t.corner, t.normal, t.s, t.t, t.R, t.corners)
RECORD(Motion,
       "start pivot center attitude velocity angular_velocity amplitude surface_velocity frequency",
       t.start, t.pivot, t.origin, t.attitude, t.v, t.w, t.amplitude, t.belt, t.frequency)
RECORD(Source,
       "lo hi velocity angular_velocity smallest largest waiting rate start count limit attempts "
       "spawned material mass mass_limit mass_rate",
       t.box.lo, t.box.hi, t.v, t.w, t.Rmin, t.Rmax, t.R, t.rate, t.start, t.count, t.limit,
       t.attempts, t.spawned, t.material, t.mass, t.massLimit, t.massRate)
RECORD(Sink, "lo hi count mass records", t.box.lo, t.box.hi, t.count, t.mass, t.records)
RECORD(Removal, "time id clump radius mass material_index sink", t.time, t.id, t.clump, t.R, t.mass,
       t.material, t.sink)
RECORD(Waypoint, "time shift turn", t.time, t.shift, t.turn)
RECORD(FaceLoad, "force friction normal wear", t.force, t.friction, t.normal, t.wear)
RECORD(SavedPair, "i j sliding rolling twisting slipping bond", t.i, t.j, t.memory.us, t.memory.ur,
       t.memory.ut, t.memory.slipping, t.memory.bond)
RECORD(SavedTouch, "i wall element gap sliding rolling twisting slipping bond", t.i, t.wall,
       t.element, t.gap, t.memory.us, t.memory.ur, t.memory.ut, t.memory.slipping, t.memory.bond)
RECORD(Report, "i j wall element overlap normal force torque", t.i, t.j, t.wall, t.element, t.delta,
       t.n, t.onI.force, t.onI.torque)
RECORD(Clump,
       "position radius velocity angular_velocity orientation angular_momentum mass per_mass "
       "per_moment per_inertia id count",
       t.x, t.R, t.v, t.w, t.q, t.L, t.mass, t.perM, t.perI, t.perInertia, t.id, t.count)
RECORD(Member, "offset radius mass clump arm", t.offset, t.R, t.mass, t.clump, t.arm)
RECORD(WallBody, "mass pivot center inertia force torque free position orientation momentum",
       t.mass, t.pivot, t.center, t.inertia, t.load.force, t.load.torque, t.free, t.x, t.q,
       t.momentum)
RECORD(Cell, "lo hi tilt flow", t.lo, t.hi, t.tilt, t.flow)
RECORD(Deformation, "rate strain target drift cap narrowest widest held", t.rate, t.strain,
       t.target, t.drift, t.cap, t.narrowest, t.widest, t.held)
RECORD(Travelling, "i j wall element gap sliding rolling twisting slipping bond", t.i, t.j, t.wall,
       t.element, t.gap, t.memory.us, t.memory.ur, t.memory.ut, t.memory.slipping, t.memory.bond)
#undef RECORD

// An array that shares the ownership of its memory, so that it outlives growth and the engine.
template <class Owner>
py::array view(const py::dtype& type, std::size_t count, const void* first,
               std::shared_ptr<Owner> owner) {
  typedef std::shared_ptr<Owner> Share;
  py::capsule base(new Share(owner), [](void* p) { delete static_cast<Share*>(p); });
  return py::array(type, {count}, {std::size_t(type.itemsize())}, first, base);
}

template <class T>
py::array toArray(std::vector<T> rows) {
  const auto owner = std::make_shared<std::vector<T>>(std::move(rows));
  return view(describe<T>(), owner->size(), owner->data(), owner);
}

template <class T>
std::vector<T> toVector(const py::array& rows) {
  if (!rows.dtype().equal(describe<T>()) || !(rows.flags() & py::array::c_style))
    throw py::type_error("expected contiguous records of the engine's own type");
  std::vector<T> copy(rows.size());  // NumPy does not align records as the engine does
  if (!copy.empty()) std::memcpy(static_cast<void*>(copy.data()), rows.data(), rows.nbytes());
  return copy;
}

// A number that lies deeper in the engine, at field(engine).
template <class Field>
void bindNumber(py::class_<Engine>& engine, const char* name, Field field) {
  typedef std::decay_t<decltype(field(std::declval<Engine&>()))> Number;
  engine.def_property(
      name, [field](Engine& e) { return field(e); },
      [field](Engine& e, Number a) { field(e) = a; });
}

typedef std::array<Real, 3> Triple;
inline Vec toVec(Triple a) { return {a[0], a[1], a[2]}; }
inline Triple toTriple(Vec a) { return {a.x, a.y, a.z}; }

}  // namespace tinydem::bindings
