#include "tables/records.hpp"

#include <fmt/format.h>

#include <cstring>
#include <utility>

#include "io/input_error.hpp"

namespace twofilter::app {

bool Records::refill() {
  if (!holds_text_) text_.erase(0, std::exchange(next_.position, 0));
  if (text_.size() - next_.position > longest) {
    throw InputError(fmt::format("{}: the row is longer than the limit of {} MiB; is a quote open?",
                                 at_line(input_.name(), line_), longest >> 20U));
  }
  return input_.append_to(text_);
}

std::optional<std::string_view> Records::next(std::optional<char> separator) {
  auto& [position, next_line, after_return] = next_;
  line_ = next_line;
  if (position == text_.size() && !refill()) return {};
  if (std::exchange(after_return, false) && text_[position] == '\n') {
    ++position;
    return next(separator);
  }

  QuoteState quotes(separator.value_or(','));
  std::size_t length = 0;
  std::size_t followed = 0;  // quotes are followed only in a record that has some
  while (position + length < text_.size() || refill()) {
    const char* record = &text_[position];
    length += std::strcspn(record + length, "\n\r\"");
    const char c = record[length];
    if (c == '\0') continue;
    while (separator && c == '"' && followed <= length) quotes.see(record[followed++]);
    if (c != '"' && !quotes.open()) {
      after_return = c == '\r';
      position += length + 1;
      ++next_line;
      return std::string_view(record, length);
    }
    next_line += c == '\n' ? 1 : 0;
    ++length;
  }
  if (input_.was_stopped()) return {};  // the line may have been cut within a number
  if (quotes.open()) {
    throw InputError(fmt::format("{}: a quote is never closed", at_line(input_.name(), line_)));
  }
  return std::string_view(text_).substr(std::exchange(position, text_.size()));
}

}  // namespace twofilter::app
