// Rows of numbers as text. Python's own formatting is several times slower.
#pragma once

#include <string>

#include "numbers.hpp"
#include "records.hpp"

namespace tinydem::bindings {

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
