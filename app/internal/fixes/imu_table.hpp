// A table of an IMU's readings, by the clock and with the conventions of a table of fixes.
#pragma once

#include "fixes/fix_table.hpp"
#include "twofilter/inertial.hpp"

namespace twofilter::app {

/// What the user has said. What is empty or 0 is recognised.
struct ImuChoices {
  /// Three forces, then three rates.
  std::vector<std::string> columns;
  std::vector<std::string> time;
  double time_unit = 0;
};

/// The words for the units of its readings, and their sizes.
inline constexpr std::array<std::pair<std::string_view, double>, 4> force_units{
    {{"m/s2", 1}, {"g", 9.80665}, {"mg", 9.80665e-3}, {"ft/s2", 0.3048}}};
inline constexpr std::array<std::pair<std::string_view, double>, 2> rate_units{
    {{"rad/s", 1}, {"deg/s", std::numbers::pi / 180}}};

struct ImuTable {
  /// As it was logged, but in order of time.
  Imu imu;
  std::string name;
  /// Of the six columns.
  Header names;
  /// If the names state one.
  std::optional<double> rate_unit;
  /// Of the row at a time, for messages. It refers to the rows that were read.
  std::function<std::string(double)> place_at;
};

/// For finding the header among title lines.
double imu_header_score(const Header& header, const ImuChoices& choices);

/// Its times count from the same moment as those of the `fixes`. Throws InputError.
ImuTable read_imu_table(Rows& rows, const ImuChoices& choices, const TableOptions& of_fixes,
                        const TimeFormat& fixes, const Notes& notes);

}  // namespace twofilter::app
