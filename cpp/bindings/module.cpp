// The engine as a Python module. Its structs appear as NumPy records: the particles as views, the
// rest as copies. Nothing is checked here; the package checks all input before it comes this far.
#include "contacts.hpp"
#include "csv.hpp"
#include "particles.hpp"
#include "running.hpp"
#include "walls.hpp"

namespace tinydem::bindings {
namespace {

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

void bindConstants(py::module_& m) {
  m.attr("INSTRUCTION_SETS") = instructionSets();
#ifdef _OPENMP
  m.attr("OPENMP") = true;
#else
  m.attr("OPENMP") = false;
#endif
  m.attr("REAL") = py::dtype::of<Real>();
  m.attr("PARTICLE") = describe<Particle>();
  m.attr("LABEL") = describe<Label>();
  m.attr("LOAD") = describe<Load>();
  m.attr("SUBSTANCE") = describe<Substance>();
  m.attr("LAW") = describe<Law>();
  m.attr("ELEMENT") = describe<Element>();
  m.attr("MOTION") = describe<Motion>();
  m.attr("SOURCE") = describe<Source>();
  m.attr("SINK") = describe<Sink>();
  m.attr("CONTACT") = describe<SavedPair>();
  m.attr("TOUCH") = describe<SavedTouch>();
}

void bindFaults(py::module_& m) {
  static const py::handle fault = py::exception<Fault>(m, "Fault").release();
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const Fault& f) {
      const char* kinds[] = {"invalid", "coincident", "crowded"};
      py::set_error(fault, py::make_tuple(kinds[f.kind], f.i, f.j));
    }
  });
}

void define(py::module_& m) {
  bindConstants(m);
  bindFaults(m);
  m.def("format_csv", formatCsv);
  py::class_<Engine> engine(m, "Engine", py::module_local());
  bindRunning(engine);
  bindParticles(engine);
  bindWalls(engine);
  bindContacts(engine);
  bindTable(engine, "sources", &Engine::sources);
  bindTable(engine, "sinks", &Engine::sinks);
}

}  // namespace
}  // namespace tinydem::bindings

// This file is compiled once, and linked to the engine of each instruction set under its name.
PYBIND11_MODULE(_core_baseline, m) { tinydem::bindings::define(m); }
PYBIND11_MODULE(_core_avx2, m) { tinydem::bindings::define(m); }
PYBIND11_MODULE(_core_avx512f, m) { tinydem::bindings::define(m); }
