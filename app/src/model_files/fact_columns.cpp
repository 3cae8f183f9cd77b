#include "model_files/fact_columns.hpp"

#include <fmt/format.h>

#include <numbers>

namespace twofilter::app {
namespace {

using Entries = std::vector<FactEntry>;

FactEntry read_entry(const TomlValue& value, double scale, std::vector<std::string>& columns) {
  if (!value.is_text()) return {value.number() * scale};
  const std::string name = value.text();
  if (name.empty()) value.fail("must be a number or the name of a column");
  if (std::ranges::count(columns, name) == 0) columns.push_back(name);
  return {scale, std::ranges::find(columns, name) - columns.begin()};
}

/// With one scale for each, which fixes their number.
Entries read_entries(const TomlValue& list, std::span<const double> scales,
                     std::vector<std::string>& columns) {
  const std::vector<TomlValue> values = list.list();
  if (values.size() != scales.size())
    list.fail(
        fmt::format("has {} entries, but there are {} columns", values.size(), scales.size()));
  Entries entries;
  for (const TomlValue& value : values)
    entries.push_back(read_entry(value, scales[entries.size()], columns));
  return entries;
}

Entries read_entries(const std::optional<TomlValue>& list, double scale,
                     std::vector<std::string>& columns) {
  if (!list) return {};
  return read_entries(*list, std::vector(list->list().size(), scale), columns);
}

/// Moves entries that are all numbers into a sensor's own.
void keep_if_fixed(Entries& entries, arma::vec& own) {
  if (entries.empty() ||
      std::ranges::any_of(entries, [](const FactEntry& each) { return each.column.has_value(); }))
    return;
  own.set_size(entries.size());
  std::ranges::transform(entries, own.begin(), &FactEntry::number);
  entries.clear();
}

arma::mat values_of(const Entries& entries, const arma::mat& cells) {
  arma::mat values(entries.size(), cells.n_cols);
  for (arma::uword i = 0; const auto& [number, column] : entries) {
    values.row(i).fill(number);
    if (column) values.row(i) %= cells.row(*column);
    ++i;
  }
  return values;
}

}  // namespace

double angle_scale(const TomlValue& table) {
  return table["angle_unit"].choice({"radians", "degrees"}) == 1 ? std::numbers::pi / 180 : 1;
}

FactColumns::FactColumns(const TomlValue& table, std::span<const double> scales, Sensor& sensor,
                         std::vector<std::string>& columns) {
  for (const auto& [one, other] : {std::pair{"sd", "covariance"}, {"orientation", "heading"}}) {
    if (table.find(one) && table.find(other))
      table[other].fail(fmt::format("cannot be given beside `{}`", one));
  }
  if (const auto given = table.find("sd")) sd = read_entries(*given, scales, columns);
  if (const auto given = table.find("covariance")) {
    const std::vector<TomlValue> rows = given->list();
    if (rows.size() != scales.size())
      given->fail(fmt::format("has {} rows, but there are {} columns", rows.size(), scales.size()));
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const arma::vec products = scales[i] * arma::vec(scales.data(), scales.size());
      for (const FactEntry& entry : read_entries(rows[i], std::span(products), columns))
        covariance.push_back(entry);
    }
  }
  position = read_entries(table.find("position"), 1, columns);
  velocity = read_entries(table.find("velocity"), 1, columns);
  if (const auto given = table.find("orientation")) {
    orientation = given->is_list() ? read_entries(given, angle_scale(table), columns)
                                   : Entries{read_entry(*given, angle_scale(table), columns)};
  }
  if (const auto given = table.find("heading"))
    orientation = {read_entry(*given, -angle_scale(table), columns)};
  keep_if_fixed(sd, sensor.sd);
  keep_if_fixed(position, sensor.position);
}

bool FactColumns::empty() const {
  return sd.empty() && covariance.empty() && position.empty() && velocity.empty() &&
         orientation.empty();
}

Facts FactColumns::of(const arma::mat& cells) const {
  const auto vectors = [&](const Entries& entries) {
    return entries.empty() ? Vectors() : Vectors::per_step(values_of(entries, cells));
  };
  Facts facts{vectors(sd), {}, vectors(position), vectors(velocity), vectors(orientation)};
  if (covariance.empty()) return facts;
  const auto size = static_cast<arma::uword>(std::lround(std::sqrt(covariance.size())));
  facts.covariance = arma::cube(values_of(covariance, cells).memptr(), size, size, cells.n_cols);
  return facts;
}

std::optional<std::size_t> FactColumns::lacking(std::span<const double> values,
                                                std::span<const double> cells) const {
  const auto is_present = [](double value) { return !std::isnan(value); };
  if (std::ranges::none_of(values, is_present)) return {};
  const std::size_t count = values.size();
  for (const Entries* entries : {&sd, &covariance, &position, &velocity, &orientation}) {
    const bool is_noise = entries == &sd || entries == &covariance;
    for (std::size_t i = 0; i < entries->size(); ++i) {
      const bool is_used = !is_noise || (is_present(values[i % count]) &&
                                         (entries == &sd || is_present(values[i / count])));
      const std::optional<std::size_t> column = (*entries)[i].column;
      if (is_used && column && !is_present(cells[*column])) return column;
    }
  }
  return {};
}

}  // namespace twofilter::app
