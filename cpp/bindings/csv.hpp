// Rows of numbers as %.17g, with a point in every locale. Python's own formatting is several times
// slower.
#pragma once

#include <charconv>
#include <clocale>
#include <cstdio>
#include <string>

#include "records.hpp"

namespace tinydem::bindings {

inline char* writeNumber(char* first, char* last, double number) {
#ifdef __cpp_lib_to_chars
  return std::to_chars(first, last, number, std::chars_format::general, 17).ptr;
#else
  char* end = first + std::snprintf(first, last - first, "%.17g", number);
  const char* mark = std::localeconv()->decimal_point;  // which may be of several bytes
  char* found = std::strstr(first, mark);
  if (!found) return end;
  *found = '.';
  return std::copy(found + std::strlen(mark), end, found + 1);
#endif
}

inline py::bytes formatCsv(
    const py::array_t<double, py::array::c_style | py::array::forcecast>& numbers) {
  const py::ssize_t columns = numbers.shape(1);
  const py::ssize_t width = 32;
  std::string text(numbers.size() * width, '\0');
  char* end = text.data();
  for (py::ssize_t k = 0; k < numbers.size(); k++) {
    end = writeNumber(end, end + width, numbers.data()[k]);
    *end++ = (k + 1) % columns ? ',' : '\n';
  }
  return py::bytes(text.data(), end - text.data());
}

}  // namespace tinydem::bindings
