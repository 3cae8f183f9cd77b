#include "tables/csv_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {
namespace {

constexpr std::size_t most_title_lines = 100;
constexpr std::string_view separators = ",;\t| ";
constexpr std::size_t none = std::string_view::npos;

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

}  // namespace

std::optional<std::size_t> find_column(const Header& header, std::string_view name) {
  for (const bool exactly : {true, false}) {
    const auto matches = [&](const std::string& column) {
      return exactly ? column == name : equal_but_for_case(column, trimmed(name));
    };
    if (std::ranges::count_if(header, matches) > 1) {
      throw InputError(fmt::format("more than one column is named {}", in_quotes(name)));
    }
    const auto found = std::ranges::find_if(header, matches);
    if (found != header.end()) return found - header.begin();
  }
  return {};
}

std::string list_columns(const Header& header) {
  constexpr std::size_t most = 24;
  std::string list = "the columns are ";
  for (std::size_t i = 0; i < std::min(header.size(), most); ++i) {
    list += (i > 0 ? ", " : "") + in_quotes(header[i]);
  }
  return header.size() > most ? list + ", ..." : list;
}

CsvReader::CsvReader(TextInput& input, const HeaderScore& score) : input_(input) {
  double best = -1;
  std::size_t best_line = 0;
  while (best < 1 && next_line_ <= most_title_lines) {
    std::optional<std::string_view> record = next_record(false);
    if (!record) break;
    if (record->starts_with('#')) record->remove_prefix(1);
    if (trimmed(*record).empty()) continue;
    for (const char separator : separators) {
      if (separator != ',' && record->find(separator) == none) continue;
      split(*record, separator);
      Header candidate(cells_.begin(), cells_.end());
      const double value = at_place(at_line(name(), line_), [&] { return score(candidate); });
      const bool wider =
          line_ == best_line && separator != ' ' && candidate.size() > header_.size();
      if (value < best || (value == best && !wider)) continue;
      best = value;
      best_line = line_;
      separator_ = separator;
      header_ = std::move(candidate);
    }
  }
  if (header_.empty()) throw InputError(fmt::format("{}: is empty", name()));
  line_ = best_line;
}

bool CsvReader::refill() {
  text_.erase(0, std::exchange(position_, 0));
  if (text_.size() > longest_row) {
    throw InputError(fmt::format("{}: the row is longer than the limit of {} MiB; is a quote open?",
                                 at_line(name(), line_), longest_row >> 20U));
  }
  return input_.append_to(text_);
}

std::optional<std::string_view> CsvReader::next_record(bool quoting) {
  line_ = next_line_;
  if (position_ == text_.size() && !refill()) return {};
  if (std::exchange(after_return_, false) && text_[position_] == '\n') {
    ++position_;
    return next_record(quoting);
  }

  QuoteState quotes(separator_);
  std::size_t length = 0;
  std::size_t followed = 0;  // quotes are followed only in a record that has some
  while (position_ + length < text_.size() || refill()) {
    const char* record = &text_[position_];
    length += std::strcspn(record + length, "\n\r\"");
    const char c = record[length];
    if (c == '\0') continue;
    while (quoting && c == '"' && followed <= length) quotes.see(record[followed++]);
    if (c != '"' && !quotes.open()) {
      after_return_ = c == '\r';
      position_ += length + 1;
      ++next_line_;
      return std::string_view(record, length);
    }
    next_line_ += c == '\n' ? 1 : 0;
    ++length;
  }
  if (quotes.open()) {
    throw InputError(fmt::format("{}: a quote is never closed", at_line(name(), line_)));
  }
  return std::string_view(text_).substr(std::exchange(position_, text_.size()));
}

/// Adds the cell that opens at `quote`, and returns the position after its closing quote.
std::size_t CsvReader::split_quoted(std::string_view record, std::size_t quote) {
  const std::size_t start = unquoted_.size();
  std::size_t i = quote + 1;
  for (; i < record.size(); ++i) {
    if (record[i] == '"' && (++i == record.size() || record[i] != '"')) break;
    unquoted_ += record[i];
  }
  cells_.push_back(trimmed(std::string_view(unquoted_).substr(start)));
  return i;
}

void CsvReader::split(std::string_view record, char separator) {
  cells_.clear();
  if (separator == ' ') record = trimmed(record);
  const bool has_quotes = record.find('"') != none;
  if (has_quotes) {
    unquoted_.clear();
    unquoted_.reserve(record.size());  // so that the cells that point into it stay valid
  }
  for (std::size_t start = 0, end = 0; end < record.size() || start == 0; start = end + 1) {
    while (start < record.size() && record[start] == ' ') ++start;
    if (has_quotes && start < record.size() && record[start] == '"') {
      const std::size_t after = split_quoted(record, start);
      end = std::min(record.find(separator, after), record.size());
      if (!trimmed(record.substr(after, end - after)).empty()) {
        cells_.back() = trimmed(record.substr(start, end - start));  // not quoted after all
      }
    } else {
      end = std::min(record.find(separator, start), record.size());
      cells_.push_back(trimmed(record.substr(start, end - start)));
    }
  }
}

bool CsvReader::is_empty_row() const {
  return std::ranges::all_of(cells_, [](std::string_view cell) { return cell.empty(); });
}

bool CsvReader::repeats_header() const { return std::ranges::equal(cells_, header_); }

bool CsvReader::next() {
  while (const std::optional<std::string_view> record = next_record(true)) {
    split(*record, separator_);
    if (repeats_header()) continue;  // files joined end to end
    if (cells_.size() == header_.size() && !record->starts_with("# ")) return true;
    if (record->starts_with('#') || trimmed(*record).empty() || *record == "\x1A") continue;

    const auto blank = [](const auto& cell) { return cell.empty(); };
    const auto common = static_cast<std::ptrdiff_t>(std::min(cells_.size(), header_.size()));
    if (std::all_of(cells_.begin() + common, cells_.end(), blank) &&
        (is_empty_row() || std::all_of(header_.begin() + common, header_.end(), blank))) {
      cells_.resize(header_.size());
      return true;
    }
    throw InputError(fmt::format("{}: has {} cell{}, but the header has {}", at_line(name(), line_),
                                 cells_.size(), cells_.size() == 1 ? "" : "s", header_.size()));
  }
  return false;
}

std::string CsvReader::place(std::size_t column) const {
  return fmt::format("{}, column {}", at_line(name(), line_), in_quotes(header_[column]));
}

}  // namespace twofilter::app
