// The engine as a Python module. Its structs appear as NumPy records: the particles as views, the
// rest as copies. Nothing is checked here; the package checks all input before it comes this far.
#include "cell.hpp"
#include "clumps.hpp"
#include "contacts.hpp"
#include "csv.hpp"
#include "flows.hpp"
#include "particles.hpp"
#include "ranks.hpp"
#include "running.hpp"
#include "walls.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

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

// The cores that OpenMP binds its threads to, or 0 if it binds none.
int boundCores() {
  int cores = 0;
#ifdef _OPENMP
  if (omp_get_proc_bind() == omp_proc_bind_false) return 0;
  for (int k = 0; k < omp_get_num_places(); k++) cores += omp_get_place_num_procs(k);
  cores = std::min(cores, omp_get_num_procs());
#endif
  return cores;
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
  m.attr("REMOVAL") = describe<Removal>();
  m.attr("WAYPOINT") = describe<Waypoint>();
  m.attr("FACE_LOAD") = describe<FaceLoad>();
  m.attr("CLUMP") = describe<Clump>();
  m.attr("MEMBER") = describe<Member>();
  m.attr("BODY") = describe<WallBody>();
  m.attr("CELL") = describe<Cell>();
  m.attr("DEFORMATION") = describe<Deformation>();
  m.attr("TRAVELLING") = describe<Travelling>();
  m.attr("CONTACT") = describe<SavedPair>();
  m.attr("TOUCH") = describe<SavedTouch>();
}

void bindFaults(py::module_& m) {
  static const py::handle fault = py::exception<Fault>(m, "Fault").release();
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const Fault& f) {
      const char* kinds[] = {"invalid", "coincident", "crowded", "invalid clump",
                             "torn",    "twice",      "narrow",  "wide"};
      py::set_error(fault, py::make_tuple(kinds[f.kind], f.i, f.j));
    }
  });
}

void define(py::module_& m) {
  bindConstants(m);
  bindFaults(m);
  m.def("bound_cores", boundCores);
  m.def("format_csv", formatCsv);
  py::class_<Engine> engine(m, "Engine", py::module_local());
  bindRunning(engine);
  bindParticles(engine);
  bindWalls(engine);
  bindContacts(engine);
  bindCell(engine);
  bindClumps(m, engine);
  bindRanks(m, engine);
  bindFlows(m, engine);
}

}  // namespace
}  // namespace tinydem::bindings

// This file is compiled once, and linked to the engine of each instruction set under its name.
PYBIND11_MODULE(_core_baseline, m) { tinydem::bindings::define(m); }
PYBIND11_MODULE(_core_avx2, m) { tinydem::bindings::define(m); }
PYBIND11_MODULE(_core_avx512f, m) { tinydem::bindings::define(m); }
