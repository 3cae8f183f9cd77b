#include "fixes/fix_reader.hpp"

#include <fmt/format.h>

#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {

namespace {

TrackColumns columns_under_header(Rows& rows, const TableOptions& options) {
  constexpr const char* no_header =
      "is a row, not a header; name the columns, as in --header id,time,lat,lon";
  const auto is_value = [](const std::string& name) {
    return (name.find('.') != std::string::npos && plain_number(name)) || parse_written_time(name);
  };
  std::optional<TrackColumns> columns;
  try {
    columns = choose_columns(rows.header(), rows.sample(options.sample), options.columns);
  } catch (const InputError&) {
    const auto is_number = [](const std::string& name) { return plain_number(name).has_value(); };
    if (std::ranges::count_if(rows.header(), is_value) < 2 &&
        !std::ranges::all_of(rows.header(), is_number))
      throw;
  }
  if (!columns ||
      (is_value(rows.header()[columns->values[0]]) && options.columns.measurements.empty()))
    throw InputError(no_header);
  return *std::move(columns);
}

}  // namespace

FixReader::FixReader(Rows& rows, const TableOptions& options, Notes notes)
    : rows_(rows),
      options_(options),
      notes_(std::move(notes)),
      columns_(at_place(rows.place_of(rows.line()),
                        [&] { return columns_under_header(rows, options); })),
      values_(rows, columns_, options.decimal),
      time_column_(rows.header()[columns_.time.back()]) {
  const auto has_number = [](const HeldRow& row) { return plain_number(row.cells[0]).has_value(); };
  const bool is_id = std::ranges::count(columns_.ids, 0, &IdColumn::column) > 0;
  starts_with_names_ =
      std::ranges::count(columns_.time, 0) + std::ranges::count(columns_.values, 0) == 0 &&
      (is_id || std::ranges::none_of(rows.sample(0), has_number));
  if (columns_.time.size() == 3) time_column_ = "date";
}

void FixReader::read_time() {
  const std::vector<std::size_t>& columns = columns_.time;
  if (columns.size() <= 2) {
    date_ = has_dates() ? rows_.cell(columns[0]) : "";
    time_ = rows_.cell(columns.back());
    return;
  }
  std::vector<std::string_view> cells;
  cells.reserve(columns.size());
  for (const std::size_t column : columns) cells.push_back(rows_.cell(column));
  from_parts_ = date_and_time(cells);
  std::tie(date_, time_) = from_parts_;
}

bool FixReader::has_time() const {
  return number_with_either_mark(without_unit(time_).first) || parse_written_time(time_) ||
         parse_written_time(time_, options_.time.pattern);
}

bool FixReader::is_comment() const {
  return rows_.may_be_comment() &&
         (!starts_with_names_ || !has_time() || values_.has_only_labels());
}

bool FixReader::next() {
  while (rows_.next()) {
    if (rows_.is_empty_row()) continue;
    read_time();
    if (is_comment()) {
      if (has_time() && !std::exchange(has_noted_comment_, true))
        notes_(rows_.place_of(rows_.line()) +
               " starts with \"# \", so it is taken as a comment, as are any like it");
    } else if (in_header_ && rows_.may_have_labels() && !has_time() && values_.has_only_labels()) {
      notes_(rows_.place_of(rows_.line()) +
             " has labels or units, so it is taken as part of the header");
      if (time_unit_named(time_) > 0 && time_unit_named(time_column_) == 0)
        time_column_ += fmt::format(" {}", time_);
    } else {
      in_header_ = false;
      return true;
    }
  }
  if (std::exchange(has_ended_, true)) return false;
  for (const auto& [what, first_line, count] : rows_.left_out())
    notes_(fmt::format("{} are left out: {}, the first at {}", what, count,
                       rows_.place_of(first_line)));
  return false;
}

void FixReader::read_values(std::vector<double>& to) {
  values_.read(to);
  if (!options_.check_row) return;
  try {
    options_.check_row(std::span(to).last(columns_.values.size()));
  } catch (const InputError& error) {
    throw InputError(rows_.place_of(rows_.line()) + ": " + error.what());
  }
}

TimeHints FixReader::time_hints() const {
  TimeHints hints = options_.time;
  hints.decimal = values_.numbers().likely_mark();
  return hints;
}

}  // namespace twofilter::app
