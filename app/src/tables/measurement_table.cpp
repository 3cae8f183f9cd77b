#include "tables/measurement_table.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/input_error.hpp"

namespace twofilter::app {

void check_row_count(const std::string& file, std::size_t rows) {
  constexpr std::size_t most = 50'000'000;
  if (rows == 0) throw InputError(fmt::format("{}: has a header but no rows", file));
  if (rows > most)
    throw InputError(fmt::format("{}: has more than the limit of {} rows", file, most));
}

CsvReader::HeaderScore has_columns(std::vector<std::string> names) {
  return [names = std::move(names)](const Header& header) {
    const auto found = std::ranges::count_if(
        names, [&](const std::string& name) { return find_column(header, name).has_value(); });
    return static_cast<double>(found) / static_cast<double>(names.size());
  };
}

std::size_t require_column(const CsvReader& table, std::string_view name) {
  if (const auto column = find_column(table.header(), name)) return *column;
  throw InputError(fmt::format("{}: there is no column {}; {}", at_line(table.name(), table.line()),
                               in_quotes(name), list_columns(table.header())));
}

MeasurementReader::MeasurementReader(TextInput& input, const std::vector<std::string>& columns,
                                     DecimalMark mark)
    : table_(input, has_columns(columns)), numbers_(table_, mark) {
  for (const std::string& name : columns) columns_.push_back(require_column(table_, name));
}

bool MeasurementReader::next(double* values) {
  // Where other columns say which step a row is, a row with nothing at all in it is padding.
  const auto named =
      std::ranges::count_if(table_.header(), [](auto& name) { return !name.empty(); });
  do {
    if (!table_.next()) return false;
  } while (named > std::ssize(columns_) && table_.is_empty_row());
  for (const std::size_t column : columns_) *values++ = numbers_.read(column);
  return true;
}

MeasurementTable read_measurements(TextInput& input, const std::vector<std::string>& columns,
                                   DecimalMark mark) {
  MeasurementReader reader(input, columns, mark);
  std::vector<double> values;
  std::vector<double> row(columns.size());
  std::vector<std::size_t> lines;
  while (reader.next(row.data())) {
    check_row_count(input.name(), lines.size() + 1);
    values.insert(values.end(), row.begin(), row.end());
    lines.push_back(reader.table().line());
  }
  reader.check_settled();
  check_row_count(input.name(), lines.size());
  return {arma::mat(values.data(), columns.size(), lines.size()), std::move(lines)};
}

}  // namespace twofilter::app
