#include "tables/csv_reader.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {
namespace {

constexpr std::size_t most_title_lines = 100;
constexpr std::string_view separators = ",;\t| ";
constexpr std::size_t none = std::string_view::npos;

}  // namespace

CsvReader::CsvReader(TextInput& input, const HeaderScore& score, bool hands_out_comments)
    : Rows(input.name()), records_(input), hands_out_comments_(hands_out_comments) {
  double best = -1;
  Records::Mark after_best;
  records_.hold_text(true);
  while (best < 1 && records_.mark().line <= most_title_lines &&
         records_.mark().position < Records::longest) {
    const std::optional<std::string_view> read = records_.next();
    if (!read) break;
    const std::string first(read->substr(read->starts_with('#') ? 1 : 0));
    if (trimmed(first).empty()) continue;
    const std::size_t line = records_.line();
    const Records::Mark after_line = records_.mark();
    for (const char separator : separators) {
      const std::string record = with_quoted_lines(first, separator);
      const Records::Mark after = records_.mark();
      records_.go_to(after_line);
      if (separator != ',' && record.find(separator) == none) continue;
      // Spaces are within the names if another separator makes good sense of them.
      if (separator == ' ' && line == row().line && best > 0.5) continue;
      split(record, separator);
      Header candidate(row().cells.begin(), row().cells.end());
      const double value = at_place(place_of(line), [&] { return score(candidate); });
      const bool wider =
          line == row().line && separator != ' ' && candidate.size() > header().size();
      if (value < best || (value == best && !wider)) continue;
      best = value;
      after_best = after;
      row().line = line;
      separator_ = separator;
      own_header() = std::move(candidate);
    }
  }
  if (header().empty()) throw InputError(fmt::format("{}: is empty", name()));
  records_.go_to(after_best);
  records_.hold_text(false);
}

CsvReader::CsvReader(TextInput& input, Header given)
    : Rows(input.name()), records_(input), hands_out_comments_(false) {
  own_header() = std::move(given);
  records_.hold_text(true);
  const Records::Mark start = records_.mark();
  std::optional<std::string_view> first;
  while ((first = records_.next()) && (trimmed(*first).empty() || first->starts_with('#')))
    continue;
  for (const char separator : separators) {
    split(first.value_or(""), separator);
    if (row().cells.size() != header().size()) continue;
    separator_ = separator;
    break;
  }
  records_.go_to(start);
  records_.hold_text(false);
}

/// A line of a header, with those that a quoted name goes on in. A title may have a stray quote.
std::string CsvReader::with_quoted_lines(const std::string& first, char separator) {
  constexpr int most_lines = 100;
  const Records::Mark after_first = records_.mark();
  QuoteState quotes(separator);
  std::string record = first;
  std::size_t seen = 0;
  for (int lines = 1; lines < most_lines && record.size() < Records::longest; ++lines) {
    while (seen < record.size()) quotes.see(record[seen++]);
    if (!quotes.open()) return record;
    const std::optional<std::string_view> more = records_.next();
    if (!more) break;
    record.append("\n").append(*more);
  }
  records_.go_to(after_first);
  return first;
}

/// Adds the cell that opens at `quote`, and returns the position after its closing quote.
std::size_t CsvReader::split_quoted(std::string_view record, std::size_t quote) {
  const std::size_t start = unquoted_.size();
  std::size_t i = quote + 1;
  for (; i < record.size(); ++i) {
    if (record[i] == '"' && (++i == record.size() || record[i] != '"')) break;
    unquoted_ += record[i];
  }
  row().cells.push_back(trimmed(std::string_view(unquoted_).substr(start)));
  return i;
}

void CsvReader::split(std::string_view record, char separator) {
  row().cells.clear();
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
        row().cells.back() = trimmed(record.substr(start, end - start));  // not quoted after all
      }
    } else {
      end = std::min(record.find(separator, start), record.size());
      row().cells.push_back(trimmed(record.substr(start, end - start)));
    }
  }
}

bool CsvReader::read_row() {
  std::vector<std::string_view>& cells = row().cells;
  while (const std::optional<std::string_view> record = records_.next(separator_)) {
    row().line = records_.line();
    row().may_be_comment = record->starts_with("# ");
    split(*record, separator_);
    if (std::ranges::equal(cells, header())) continue;  // files joined end to end
    if (cells.size() == header().size() && (hands_out_comments_ || !may_be_comment())) return true;
    if (record->starts_with('#') || trimmed(*record).empty() || *record == "\x1A") continue;

    const auto blank = [](const auto& cell) { return cell.empty(); };
    const auto common = static_cast<std::ptrdiff_t>(std::min(cells.size(), header().size()));
    if (std::all_of(cells.begin() + common, cells.end(), blank) &&
        (is_empty_row() || std::all_of(header().begin() + common, header().end(), blank))) {
      cells.resize(header().size());
      return true;
    }
    throw InputError(fmt::format("{}: has {} cell{}, but the header has {}", place_of(line()),
                                 cells.size(), cells.size() == 1 ? "" : "s", header().size()));
  }
  return false;
}

}  // namespace twofilter::app
