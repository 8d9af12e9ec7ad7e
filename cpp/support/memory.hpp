// Vectors whose elements may be aligned more strictly than C++11's allocator knows how.
#pragma once

#include <cstdint>
#include <cstring>
#include <new>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif
#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace tinydem {

template <class T>
struct Aligned {
  typedef T value_type;
  static const std::size_t LINE = 64, PAGE = 4096, LARGE = 4 << 20;

  Aligned() = default;
  template <class U>
  Aligned(const Aligned<U>&) {}
  bool operator==(const Aligned&) const { return true; }
  bool operator!=(const Aligned&) const { return false; }

  std::size_t max_size() const { return PTRDIFF_MAX / 2 / sizeof(T); }

  // The byte before the elements tells how far they lie from the start of the allocation.
  T* allocate(std::size_t count) {
    const std::size_t bytes = count * sizeof(T);
    unsigned char* start = static_cast<unsigned char*>(::operator new(bytes + LINE));
    unsigned char* first = start + LINE - reinterpret_cast<std::uintptr_t>(start) % LINE;
    first[-1] = static_cast<unsigned char>(first - start);
#ifdef MADV_HUGEPAGE  // Large arrays are read out of order, and small pages would make that slow.
    const std::size_t skip = PAGE - reinterpret_cast<std::uintptr_t>(first) % PAGE;
    if (bytes > LARGE) madvise(first + skip, (bytes - skip) / PAGE * PAGE, MADV_HUGEPAGE);
#endif
    return reinterpret_cast<T*>(first);
  }
  void deallocate(T* elements, std::size_t) {
    unsigned char* first = reinterpret_cast<unsigned char*>(elements);
    ::operator delete(first - first[-1]);
  }
};

template <class T>
using Array = std::vector<T, Aligned<T>>;

// Makes room for `size` elements, with little to spare. Lists are the bulk of a run's
// memory, and growth by doubling would waste a third of it.
template <class Vector>
void makeRoom(Vector& list, std::size_t size) {
  if (size > list.capacity()) list.reserve(size + size / 32 + 2);
}

// Sets a list whose length will waver. It gets room for that, since lists that all grow a little
// leave holes that none of them fits.
template <class Vector>
void refill(Vector& list, const Vector& content) {
  const std::size_t size = content.size();
  if (size <= list.capacity() && list.capacity() <= size + size / 4 + 32) {
    list = content;
    return;
  }
  Vector fresh;
  if (size) fresh.reserve(size + size / 8 + std::min(size, std::size_t(16)));
  fresh = content;
  list.swap(fresh);
}

template <class Vector>
void release(Vector& list) {
  Vector().swap(list);
}

// Hands freed memory back to the system. The allocator keeps a heap for each thread, and what one
// thread has freed would otherwise lie idle while another asks for more.
inline void giveBack() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace tinydem
