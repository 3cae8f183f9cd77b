#include "tables/rows.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {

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

const Sample& Rows::sample(std::size_t count) {
  constexpr std::size_t most_bytes = 1U << 24U;
  const std::size_t header_line = row_.line;
  try {
    for (std::size_t bytes = 0;
         !error_after_sample_ && sample_.size() < count && bytes < most_bytes && read_row();) {
      sample_.push_back({{row_.cells.begin(), row_.cells.end()}, row_.line, row_.may_be_comment});
      for (const std::string_view cell : row_.cells) bytes += sizeof(std::string) + cell.size();
    }
  } catch (const InputError&) {
    error_after_sample_ = std::current_exception();
  }
  row_.line = header_line;
  return sample_;
}

bool Rows::next() {
  if (handed_out_ < sample_.size()) {
    const HeldRow& held = sample_[handed_out_++];
    row_ = {{held.cells.begin(), held.cells.end()}, held.line, held.may_be_comment};
    return true;
  }
  if (error_after_sample_) std::rethrow_exception(error_after_sample_);
  return read_row();
}

bool Rows::is_empty_row() const {
  return std::ranges::all_of(row_.cells, [](std::string_view cell) { return cell.empty(); });
}

void Rows::leave_out(std::string_view what, std::size_t line) {
  const auto found = std::ranges::find(left_out_, what, &LeftOut::what);
  ++(found != left_out_.end() ? *found : left_out_.emplace_back(LeftOut{what, line})).count;
}

std::string Rows::place_of(std::size_t line) const { return at_line(name_, line); }

std::string Rows::place(std::size_t column) const {
  return fmt::format("{}, column {}", place_of(row_.line), in_quotes(header_[column]));
}

StoredRows::StoredRows(std::string name, const Header& first_columns)
    : Rows(std::move(name)), columns_(first_columns.size()) {
  own_header() = first_columns;
}

std::string StoredRows::place_of(std::size_t line) const {
  return fmt::format("{}, {} {}", name(), unit_, line);
}

void StoredRows::add_row(std::size_t line) { lines_.push_back(line); }

void StoredRows::set(std::string_view column, std::string_view text) {
  constexpr std::size_t most_columns = 500;
  if (trimmed(text).empty()) return;
  const std::size_t found = std::ranges::find(header(), column) - header().begin();
  if (found == most_columns) {
    throw InputError(fmt::format("{}: its points have more than the limit of {} kinds of value",
                                 place_of(lines_.back()), most_columns));
  }
  if (found == columns_.size()) {
    own_header().emplace_back(column);
    columns_.emplace_back();
  }
  set(found, text);
}

void StoredRows::set(std::size_t column, std::string_view text) {
  Column& to = columns_[column];
  if (trimmed(text).empty() || (!to.rows.empty() && to.rows.back() == size() - 1)) return;
  to.rows.push_back(size() - 1);
  to.texts.push_back(trimmed(text));
}

bool StoredRows::read_row() {
  if (next_ == size()) return false;
  row().cells.clear();
  for (Column& column : columns_) {
    const bool is_set = column.next < column.rows.size() && column.rows[column.next] == next_;
    row().cells.push_back(is_set ? column.texts[column.next++] : std::string_view());
  }
  row().line = lines_[next_++];
  return true;
}

}  // namespace twofilter::app
