// Cuts a text into lines, or into records whose quoted cells may span lines.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "io/text_input.hpp"

namespace twofilter::app {

/// Follows a record character by character, to tell whether a quoted cell is open.
class QuoteState {
 public:
  explicit QuoteState(char separator) : separator_(separator) {}

  [[nodiscard]] bool open() const { return open_; }

  void see(char c) {
    if (c == '"' && (open_ || may_open_)) {
      open_ = !open_;
      may_open_ = true;  // a doubled quote closes and opens again
    } else if (!open_) {
      may_open_ = c == separator_ || (may_open_ && c == ' ');
    }
  }

 private:
  char separator_;
  bool open_ = false;
  bool may_open_ = true;
};

class Records {
 public:
  static constexpr std::size_t longest = 1U << 22U;

  explicit Records(TextInput& input) : input_(input) {}

  /// The next line or, with the separator of its cells, all the lines that a quoted cell spans. It
  /// lasts until the next call. Throws InputError.
  std::optional<std::string_view> next(std::optional<char> separator = {});
  /// On which that started, counted from 1.
  [[nodiscard]] std::size_t line() const { return line_; }

  struct Mark {
    std::size_t position = 0;
    std::size_t line = 1;
    bool after_return = false;
  };
  /// Marks are good while the text is held.
  void hold_text(bool holds) { holds_text_ = holds; }
  [[nodiscard]] Mark mark() const { return next_; }
  void go_to(const Mark& mark) { next_ = mark; }

 private:
  bool refill();

  TextInput& input_;
  std::string text_;
  Mark next_;
  std::size_t line_ = 0;
  bool holds_text_ = false;
};

}  // namespace twofilter::app
