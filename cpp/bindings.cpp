// The engine as a Python module. Its structs appear as NumPy records: the particles as views, the
// rest as copies. Nothing is checked here; the package checks all input before it comes this far.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <charconv>
#include <chrono>
#include <cstdio>
#include <cstring>
#include <sstream>
#include <string>

#include "tinydem.hpp"

namespace py = pybind11;
using namespace tinydem;

namespace {

template <class T>
py::dtype describe();

// The NumPy type of a field.
template <class T>
py::object format(const T&) {
  if constexpr (std::is_arithmetic_v<T>)
    return py::dtype::of<T>();
  else if constexpr (std::is_same_v<T, Vec> || std::is_same_v<T, Quat>)
    return py::make_tuple(py::dtype::of<Real>(), sizeof(T) / sizeof(Real));
  else if constexpr (std::is_array_v<T>)
    return py::make_tuple(py::dtype::of<Real>(), py::make_tuple(std::extent_v<T>, 3));
  else
    return describe<T>();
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
  py::dtype describe<T>() {                                    \
    static const T t{};                                        \
    static const auto type = record(t, __VA_ARGS__).release(); \
    return py::reinterpret_borrow<py::dtype>(type);            \
  }

RECORD(Particle, "position radius velocity material fixed angular_velocity orientation id", t.x,
       t.R, t.v, t.material, t.fixed, t.w, t.q, t.id)
RECORD(Load, "force torque", t.force, t.torque)
RECORD(Substance, "mass pace", t.mass, t.pace)
RECORD(Law, "kn ks kt cn cs mus mur mut", t.kn, t.ks, t.kt, t.cn, t.cs, t.mus, t.mur, t.mut)
RECORD(Element, "corner normal s t thickness corners", t.corner, t.normal, t.s, t.t, t.R, t.corners)
RECORD(Motion,
       "start pivot center attitude velocity angular_velocity amplitude surface_velocity "
       "frequency speed",
       t.start, t.pivot, t.origin, t.attitude, t.v, t.w, t.amplitude, t.belt, t.frequency, t.speed)
RECORD(Source,
       "lo hi velocity angular_velocity smallest largest waiting rate start count limit attempts "
       "spawned material",
       t.box.lo, t.box.hi, t.v, t.w, t.Rmin, t.Rmax, t.R, t.rate, t.start, t.count, t.limit,
       t.attempts, t.spawned, t.material)
RECORD(Sink, "lo hi count mass", t.box.lo, t.box.hi, t.count, t.mass)
RECORD(Contact, "i j sliding rolling twisting", t.i, t.j, t.us, t.ur, t.ut)
RECORD(Touch, "i element sliding rolling twisting wall gap", t.i, t.j, t.us, t.ur, t.ut, t.wall,
       t.gap)
RECORD(Report, "i j wall overlap normal force torque", t.i, t.j, t.wall, t.outcome.delta,
       t.outcome.n, t.outcome.onI.force, t.outcome.onI.torque)

// A view that shares the ownership of its rows, so that it outlives growth and the engine.
template <class T>
py::array view(std::shared_ptr<std::vector<T>> rows) {
  typedef decltype(rows) Owner;
  py::capsule owner(new Owner(rows), [](void* p) { delete static_cast<Owner*>(p); });
  return py::array(describe<T>(), {rows->size()}, {sizeof(T)}, rows->data(), owner);
}

template <class T>
py::array toArray(std::vector<T> rows) {
  return view(std::make_shared<std::vector<T>>(std::move(rows)));
}

template <class T>
std::vector<T> toVector(const py::array& rows) {
  if (!rows.dtype().equal(describe<T>()) || !(rows.flags() & py::array::c_style))
    throw py::type_error("expected contiguous records of the engine's own type");
  std::vector<T> copy(rows.size());  // NumPy does not align records as the engine does
  if (!copy.empty()) std::memcpy(static_cast<void*>(copy.data()), rows.data(), rows.nbytes());
  return copy;
}

// A table of the engine, read and written as a whole.
template <class T>
void table(py::class_<Engine>& engine, const char* name, std::vector<T> Engine::* rows) {
  engine.def_property(
      name, [rows](const Engine& e) { return toArray(e.*rows); },
      [rows](Engine& e, const py::array& from) { e.*rows = toVector<T>(from); });
}

// The same for a table that is spread over the blocks.
template <class T>
void table(py::class_<Engine>& engine, const char* name, std::vector<T> Block::* rows) {
  engine.def_property(
      name,
      [rows](const Engine& e) {
        std::vector<T> all;
        for (const Block& b : e.blocks) all.insert(all.end(), (b.*rows).begin(), (b.*rows).end());
        return toArray(std::move(all));
      },
      [rows](Engine& e, const py::array& from) {
        for (Block& b : e.blocks) (b.*rows).clear();
        e.stale = true;
        for (const T& row : toVector<T>(from)) (e.blocks.at(row.i / BLOCK).*rows).push_back(row);
      });
}

typedef std::array<Real, 3> Triple;
Vec toVec(Triple a) { return {a[0], a[1], a[2]}; }
Triple toTriple(Vec a) { return {a.x, a.y, a.z}; }

// Takes in what was written through views. Returns the default time step and the largest radius.
std::array<Real, 2> inspect(Engine& e) {
  Real dt = INF, largest = 0;
  for (int row = 0; row < e.size(); row++) {
    const Particle& p = e.rows()[row];
    const Load load = e.applied ? (*e.applied)[row] : Load{};
    if (!(p.R > 0) || !p.isFinite() || !std::isfinite(dot(load.force + load.torque, {1, 1, 1})))
      throw Fault{Fault::INVALID, row, -1};
    dt = std::min(dt, p.R * e.substances[p.material].pace);
    largest = std::max(largest, p.R);
  }
  e.notice();
  return {dt, largest};
}

// The generator's state is the last 624 words of its recurrence. Standard libraries all read that
// form, but not all write it, so it is found by running back from the next 624 outputs.
typedef std::array<std::uint32_t, 624> Words;

Words getRandom(const Engine& e) {
  std::mt19937 copy = e.random;
  std::uint32_t x[2 * 624] = {};
  const auto undo = [](std::uint32_t y, int left, int right, std::uint32_t mask) {
    std::uint32_t x = y;
    for (int k = 0; k < 4; k++) x = y ^ (x << left >> right & mask);
    return x;
  };
  for (int k = 624; k < 2 * 624; k++) {
    x[k] = undo(undo(std::uint32_t(copy()), 0, 18, ~0u), 15, 0, 0xefc60000);
    x[k] = undo(undo(x[k], 7, 0, 0x9d2c5680), 0, 11, ~0u);
  }
  for (int k = 623; k >= 0; k--) {
    const std::uint32_t twisted = x[k + 624] ^ x[k + 397], odd = twisted >> 31;
    const std::uint32_t y = (twisted ^ odd * 0x9908b0df) << 1 | odd;
    x[k] = y & 0x80000000;
    x[k + 1] |= y & 0x7fffffff;
  }
  Words words;
  std::copy_n(x, 624, words.begin());
  return words;
}

void setRandom(Engine& e, const Words& state) {
  std::stringstream text;
  for (std::uint32_t word : state) text << word << ' ';
  text << 624;  // libstdc++ also wants to know that all are used up
  text >> e.random;
}

// Steps without the GIL. It returns when time is up, so that Python can act on signals.
void advance(Engine& e, std::int64_t steps, double seconds) {
  py::gil_scoped_release release;
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::duration<double>(seconds);
  do e.step();
  while (--steps > 0 && std::chrono::steady_clock::now() < deadline);
}

// Rows of numbers as %.17g. Python's own formatting is several times slower.
py::bytes formatCsv(const py::array_t<double, py::array::c_style | py::array::forcecast>& numbers) {
  const py::ssize_t columns = numbers.shape(1), width = 32;
  std::string text(numbers.size() * width, '\0');
  char* end = text.data();
  for (py::ssize_t k = 0; k < numbers.size(); k++) {
#ifdef __cpp_lib_to_chars
    end = std::to_chars(end, end + width, numbers.data()[k], std::chars_format::general, 17).ptr;
#else
    end += std::snprintf(end, width, "%.17g", numbers.data()[k]);
#endif
    *end++ = (k + 1) % columns ? ',' : '\n';
  }
  return py::bytes(text.data(), end - text.data());
}

// The instruction sets that this processor has, the widest first.
std::vector<std::string> instructionSets() {
  std::vector<std::string> names;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f")) names.push_back("avx512f");
  if (__builtin_cpu_supports("avx2")) names.push_back("avx2");
#endif
  names.push_back("baseline");
  return names;
}

void define(py::module_& m) {
  m.attr("INSTRUCTION_SETS") = instructionSets();
#ifdef _OPENMP
  m.attr("OPENMP") = true;
#else
  m.attr("OPENMP") = false;
#endif
  m.attr("REAL") = py::dtype::of<Real>();
  m.attr("PARTICLE") = describe<Particle>();
  m.attr("LOAD") = describe<Load>();
  m.attr("SUBSTANCE") = describe<Substance>();
  m.attr("LAW") = describe<Law>();
  m.attr("ELEMENT") = describe<Element>();
  m.attr("MOTION") = describe<Motion>();
  m.attr("SOURCE") = describe<Source>();
  m.attr("SINK") = describe<Sink>();
  m.attr("CONTACT") = describe<Contact>();
  m.attr("TOUCH") = describe<Touch>();
  m.def("format_csv", formatCsv);

  static const py::handle fault = py::exception<Fault>(m, "Fault").release();
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const Fault& f) {
      const char* kinds[] = {"none", "invalid", "coincident", "crowded"};
      py::set_error(fault, py::make_tuple(kinds[f.kind], f.i, f.j));
    }
  });

  py::class_<Engine> engine(m, "Engine", py::module_local());
  table(engine, "substances", &Engine::substances);
  table(engine, "laws", &Engine::laws);
  table(engine, "sources", &Engine::sources);
  table(engine, "sinks", &Engine::sinks);
  table(engine, "contacts", &Block::contacts);
  table(engine, "touches", &Block::touches);
  engine
      .def(py::init([](int model, Triple lo, Triple hi) {
        auto e = std::make_unique<Engine>();
        e->model = Model(model);
        e->period = {toVec(lo), toVec(hi), 0};
        for (int k = 0; k < 3; k++) e->period.axes |= (lo[k] != hi[k]) << k;
        return e;
      }))
      .def("__len__", &Engine::size)
      .def_readwrite("dt", &Engine::dt)
      .def_readwrite("drag", &Engine::drag)
      .def_readwrite("time", &Engine::time)
      .def_readwrite("steps", &Engine::steps)
      .def_readwrite("next_id", &Engine::nextId)
      .def_readwrite("next_sort", &Engine::nextSort)
      .def_readwrite("threads", &Engine::threads)
      .def_readonly("stale", &Engine::stale)
      .def_readonly("deep", &Engine::deep)
      .def_property_readonly("team", &Engine::team)
      .def_property(
          "gravity", [](const Engine& e) { return toTriple(e.g); },
          [](Engine& e, Triple g) { e.g = toVec(g); })
      .def_property("random", getRandom, setRandom)
      .def_property(
          "order",  // as rows, with -1 for those that are gone
          [](const Engine& e) {
            py::array_t<int> rows(e.ranks());
            for (int i = 0; i < e.ranks(); i++) rows.mutable_at(i) = e.exists(i) ? e.row(i) : -1;
            return rows;
          },
          [](Engine& e, const py::array_t<int>& rows) {
            for (int i = 0; i < e.ranks(); i++) e.order[i] = &e.particles->at(rows.at(i));
          })
      .def_property_readonly("particles", [](const Engine& e) { return view(e.particles); })
      .def_property_readonly("has_applied", [](const Engine& e) { return bool(e.applied); })
      .def_property_readonly("applied",
                             [](Engine& e) {
                               if (!e.applied) e.applied.reset(new std::vector<Load>(e.size()));
                               return view(e.applied);
                             })
      .def("grow",
           [](Engine& e, int count) {
             e.grow(count);
             e.stale = true;
           })
      .def("remove",
           [](Engine& e, const py::array_t<bool>& gone) {
             e.remove([&](int row) { return gone.at(row); });
           })
      .def("add_wall",
           [](Engine& e, const py::array& elements, int material, bool mergeSeams) {
             Wall wall{};
             wall.elements = toVector<Element>(elements);
             wall.body.material = material;
             wall.body.fixed = true;
             wall.mergeSeams = mergeSeams;
             wall.body.q.s = wall.motion.attitude.s = 1;
             e.walls.push_back(std::move(wall));
             e.stale = true;
           })
      .def("remove_wall",
           [](Engine& e, int wall) {
             e.walls.erase(e.walls.begin() + wall);
             e.stale = true;
           })
      .def("motion", [](const Engine& e, int w) { return toArray<Motion>({e.walls.at(w).motion}); })
      .def("set_motion",
           [](Engine& e, int w, const py::array& motion) {
             e.walls.at(w).motion = toVector<Motion>(motion).at(0);
             e.walls[w].moveTo(e.time);
           })
      .def("pose",
           [](const Engine& e, int w) {
             const Quat q = e.walls.at(w).body.q;
             return std::pair(toTriple(e.walls[w].body.x), std::array{q.s, q.v.x, q.v.y, q.v.z});
           })
      .def("inspect", inspect)
      .def("report",
           [](Engine& e, bool wallsOnly) {  // with rows for ranks
             std::vector<Report> reports = e.report(wallsOnly);
             for (Report& r : reports) r.i = e.row(r.i), r.j = r.wall < 0 ? e.row(r.j) : -1;
             return toArray(std::move(reports));
           })
      .def("advance", advance);
}

}  // namespace

// This file is compiled once, and linked to the engine of each instruction set under its name.
PYBIND11_MODULE(_core_baseline, m) { define(m); }
PYBIND11_MODULE(_core_avx2, m) { define(m); }
PYBIND11_MODULE(_core_avx512f, m) { define(m); }
