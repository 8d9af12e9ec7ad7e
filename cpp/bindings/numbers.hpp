// A number as %.17g, with a point in every locale.
#pragma once

#include <algorithm>
#include <charconv>
#include <clocale>
#include <cstdio>
#include <cstring>

namespace tinydem::bindings {

// Both return the end of what they have written.
inline char* printNumber(char* first, char* last, double number) {
  char* end = first + std::snprintf(first, last - first, "%.17g", number);
  const char* mark = std::localeconv()->decimal_point;  // which may be of several bytes
  char* found = std::strstr(first, mark);
  if (!found) return end;
  *found = '.';
  return std::copy(found + std::strlen(mark), end, found + 1);
}

inline char* writeNumber(char* first, char* last, double number) {
#ifdef __cpp_lib_to_chars
  return std::to_chars(first, last, number, std::chars_format::general, 17).ptr;
#else
  return printNumber(first, last, number);
#endif
}

}  // namespace tinydem::bindings
