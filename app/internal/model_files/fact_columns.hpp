// The facts of a `[[sensor]]` that are not fixed in its model: those that name columns, and its
// velocity and orientation.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model_files/toml_value.hpp"
#include "twofilter/sensors.hpp"

namespace twofilter::app {

/// A number, or a column whose cells are multiplied by that number.
struct FactEntry {
  double number = 1;
  std::optional<std::size_t> column{};
};

/// Each list is empty where the sensor keeps its own.
struct FactColumns {
  /// Reads the table of a sensor whose components have these scales. What is fixed goes into the
  /// `sensor`, and the names of new columns into `columns`.
  FactColumns(const TomlValue& table, std::span<const double> scales, Sensor& sensor,
              std::vector<std::string>& columns);

  [[nodiscard]] bool empty() const;
  /// From the cells of those columns, with one column of `cells` to each row of the table.
  [[nodiscard]] Facts of(const arma::mat& cells) const;
  /// The first column that a row lacks, given its values of this sensor.
  [[nodiscard]] std::optional<std::size_t> lacking(std::span<const double> values,
                                                   std::span<const double> cells) const;

  std::vector<FactEntry> sd;
  std::vector<FactEntry> covariance;  ///< row by row
  std::vector<FactEntry> position;
  std::vector<FactEntry> velocity;
  std::vector<FactEntry> orientation;
};

/// What an angle in a sensor's table is to be multiplied by.
double angle_scale(const TomlValue& table);

}  // namespace twofilter::app
