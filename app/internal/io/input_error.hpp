// The errors that end the program, and the words with which they name a place.
#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>

namespace twofilter::app {

/// Bad input, or output that cannot be written: exit status 1.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Flags that do not go together: exit status 2.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A user's text as it goes into a message: in quotes, cut short, and with no control characters.
std::string in_quotes(std::string_view text);

/// "<file>, line <line>"
std::string at_line(std::string_view file, std::size_t line);

/// Runs `work`, putting `place` in front of any InputError.
template <class Work>
auto at_place(const std::string& place, Work work) {
  try {
    return work();
  } catch (const InputError& error) {
    throw InputError(place + ": " + error.what());
  }
}

}  // namespace twofilter::app
