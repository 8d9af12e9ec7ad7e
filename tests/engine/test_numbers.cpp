// Numbers in frames have a point in every locale, also where the library lacks to_chars.
#include <clocale>
#include <cstdio>

#include "bindings/numbers.hpp"

int main(int, char** arguments) {
  if (!std::setlocale(LC_ALL, arguments[1]) || *std::localeconv()->decimal_point != ',') return 2;
  char text[32] = {};
  tinydem::bindings::printNumber(text, text + 31, -0.25);
  std::puts(text);
  return std::strcmp(text, "-0.25") != 0;
}
