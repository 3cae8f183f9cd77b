#include "tables/state_table.hpp"

#include <map>

#include "io/input_error.hpp"
#include "tables/measurement_table.hpp"
#include "times/calendar.hpp"

namespace twofilter::app {
namespace {

double is_header_of_states(const Header& cells) {
  const auto is_number = [](const std::string& cell) {
    return number_with_either_mark(cell).has_value();
  };
  return cells.size() > 1 && std::ranges::none_of(cells, is_number) &&
                 cells[0].find(' ') == std::string::npos
             ? 1
             : 0;
}

}  // namespace

StateTable::StateTable(const std::string& path, const std::string& encoding, DecimalMark decimal,
                       const Notes& notes)
    : input_(path, encoding, notes),
      table_(input_, is_header_of_states),
      numbers_(table_, decimal) {}

std::optional<std::size_t> StateTable::find(std::span<const std::string_view> names) const {
  for (const std::string_view each : names) {
    if (const auto column = at_place(name(), [&] { return find_column(header(), each); }))
      return column;
  }
  return {};
}

std::optional<std::size_t> StateTable::track() const {
  constexpr std::array<std::string_view, 8> names{"track",     "id",     "track_id",  "target",
                                                  "target_id", "object", "object_id", "mmsi"};
  return find(names);
}

StateRows StateTable::read(const std::vector<std::size_t>& columns, std::optional<std::size_t> time,
                           std::optional<std::size_t> track) {
  StateRows rows;
  std::vector<double> values;
  std::map<std::string, arma::uword, std::less<>> numbers;
  while (table_.next()) {
    if (table_.is_empty_row()) continue;
    check_row_count(name(), rows.lines.size() + 1);
    for (const std::size_t column : columns) values.push_back(numbers_.read(column));
    rows.times.push_back(time ? time_in(*time) : static_cast<double>(rows.lines.size()));
    rows.typed_times.push_back(time ? table_.cell(*time) : "");
    rows.lines.push_back(table_.line());
    const auto [known, is_new] =
        numbers.try_emplace(std::string(track ? table_.cell(*track) : ""), numbers.size());
    if (is_new) rows.track_names.push_back(known->first);
    rows.tracks.push_back(known->second);
  }
  numbers_.check_settled();
  check_row_count(name(), rows.lines.size());
  rows.values = arma::mat(values.data(), columns.size(), rows.lines.size());
  return rows;
}

double StateTable::time_in(std::size_t column) {
  constexpr double day = 86'400;
  if (const auto number = numbers_.try_read(column)) return *number;
  const auto written = parse_written_time(table_.cell(column));
  if (!written || written->order_unknown) return arma::datum::nan;
  if (!written->has_date) return written->seconds;
  const auto days = written->days(DateOrder::detect);
  return days ? static_cast<double>(*days) * day + written->seconds : arma::datum::nan;
}

}  // namespace twofilter::app
