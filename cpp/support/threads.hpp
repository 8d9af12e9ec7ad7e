// Running a task on several threads.
#pragma once

#include <cstdlib>
#include <exception>

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace tinydem {

// While one of these lives, denormal numbers count as zero in its thread. A resting bed decays into
// them, and many processors are very slow on them.
class NoDenormals {
#if defined(__SSE2__)
  const unsigned flags = _mm_getcsr();

 public:
  NoDenormals() { _mm_setcsr(flags | 0x8040); }
  ~NoDenormals() { _mm_setcsr(flags); }
#elif defined(__aarch64__)
  unsigned long long flags;

 public:
  NoDenormals() {
    __asm__ volatile("mrs %0, fpcr" : "=r"(flags));
    __asm__ volatile("msr fpcr, %0" : : "r"(flags | 1 << 24) : "memory");
  }
  ~NoDenormals() { __asm__ volatile("msr fpcr, %0" : : "r"(flags) : "memory"); }
#else
 public:
  NoDenormals() {}
#endif
};

// Whether there is memory for the stacks of this many threads. OpenMP ends the process if not.
inline bool hasRoomForThreads(int count) {
  static thread_local int started = 1;
  if (count <= started) return true;
  void* volatile room = std::malloc(std::size_t(count - started) * (16 << 20) + (32 << 20));
  if (room) started = count;
  std::free(room);
  return count <= started;
}

// Runs task(0) to task(count - 1), each on a thread of its own if there is OpenMP. If some throw,
// the exception of the first is thrown again once all have ended.
template <class Task>
void parallel(int count, const Task& task) {
  std::exception_ptr first;
  int failed = count;
  const auto attempt = [&](int t) {
    const NoDenormals guard;
    std::current_exception();  // A thread sets up its exceptions now, while there is memory.
    try {
      task(t);
    } catch (...) {
#ifdef _OPENMP
#pragma omp critical(tinydem_failure)
#endif
      if (t < failed) {
        failed = t;
        first = std::current_exception();
      }
    }
  };
  if (count == 1 || !hasRoomForThreads(count)) {
    for (int t = 0; t < count; t++) attempt(t);
  } else {
#ifdef _OPENMP
#pragma omp parallel for num_threads(count) schedule(static, 1)
#endif
    for (int t = 0; t < count; t++) attempt(t);
  }
  if (first) std::rethrow_exception(first);
}

}  // namespace tinydem
