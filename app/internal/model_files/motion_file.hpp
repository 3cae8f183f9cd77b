// A model given by its motion and its sensors: see docs/files.md.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "columns/conditions.hpp"
#include "model_files/fact_columns.hpp"
#include "model_files/motion_tables.hpp"
#include "twofilter/learn.hpp"

namespace twofilter::app {

struct MotionFile {
  /// The columns of the time and of the track's id. Empty to have them recognised.
  std::string time;
  std::string id;
  /// Noise that the file leaves out is 1 here. Angles are in radians.
  TimedModel model;
  /// For each sensor component: its column, and what its values are to be multiplied by.
  std::vector<std::string> columns{};
  std::vector<double> scales{};
  /// At the last time, unless it has one of its own.
  std::optional<Waypoint> destination{};
  /// What it leaves out.
  UnknownNoise unknown{};
  /// Those of the components, and then those that hold facts.
  std::vector<std::string> all_columns{};
  /// One for each sensor.
  std::vector<FactColumns> facts{};
  /// As they were written, or empty. The model and the destination have them too, as numbers.
  std::string prior_time{};
  std::string destination_time{};
  /// One for each sensor, unless none has a `when`.
  std::vector<Source> sources{};
  /// The motion's.
  std::vector<std::string> state_names{};

  [[nodiscard]] bool is_geographic() const { return model.frame == Frame::wgs84; }
  /// Of a component: its column, after its source if several sensors read that column.
  [[nodiscard]] std::string label(std::size_t component) const;

  /// Throws InputError if either is text, which only a table's times can give a meaning.
  void require_numeric_times(const TomlValue& source, std::string_view language) const;

  // `cells` are those of `all_columns`, with one column of a matrix to each row of the table.

  [[nodiscard]] bool has_facts() const { return !std::ranges::all_of(facts, &FactColumns::empty); }
  [[nodiscard]] bool has_measurement(const double* cells) const;
  [[nodiscard]] arma::mat values_of(const arma::mat& cells) const;
  [[nodiscard]] std::vector<Facts> facts_of(const arma::mat& cells) const;
  /// Throws InputError, with no place, if a row's measurements lack their facts or have bad ones,
  /// or are no place on the Earth.
  void check_row(std::span<const double> cells) const;

  [[nodiscard]] bool has_unknowns() const;
};

/// `other_keys` and `other_sensor_keys` are passed over.
MotionFile read_motion_file(const TomlValue& file, std::vector<std::string_view> other_keys = {},
                            const std::vector<std::string_view>& other_sensor_keys = {});

/// Whether a model file is of this kind.
bool has_motion(const TomlValue& file);

}  // namespace twofilter::app
