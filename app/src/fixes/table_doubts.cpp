#include "fixes/table_doubts.hpp"

#include <fmt/format.h>

#include <optional>
#include "io/strings.hpp"

namespace twofilter::app {
namespace {

/// From each of the first rows to the next of its track.
struct FirstSteps {
  explicit FirstSteps(const FixTable& table) {
    constexpr std::size_t enough = 5000;
    const std::size_t width = table.columns.values.size();
    std::vector<std::optional<std::size_t>> last(table.names.size());
    for (std::size_t row = 0; row < std::min(table.times.size(), enough); ++row) {
      if (std::isnan(table.times[row] + table.values[row * width])) continue;
      const auto before = std::exchange(last[table.track[row]], row);
      if (!before) continue;
      intervals.push_back(std::abs(table.times[row] - table.times[*before]));
      moves.push_back(std::abs(table.values[row * width] - table.values[*before * width]));
      moves_in_no_time += intervals.back() == 0 && moves.back() > 0 ? 1 : 0;
      a_row = row;
    }
  }

  std::vector<double> intervals;
  /// Along the first axis.
  std::vector<double> moves;
  std::size_t moves_in_no_time = 0;
  std::size_t a_row = 0;
};

}  // namespace

std::vector<std::string> doubts_about(const FixTable& table, const TableOptions& options,
                                      std::string_view time_column) {
  constexpr double long_interval = 100;  // as from a logger at 10 Hz that counts milliseconds
  constexpr double least_unix_time = 6e8;
  constexpr double small_in_degrees = 2e-3;
  const FirstSteps steps(table);
  std::vector<std::string> doubts;
  if (options.columns.time.empty() && to_lower(time_column).starts_with("frame") &&
      table.time_format.unit() > 0 && time_column.find("ime") == std::string_view::npos &&
      time_unit_named(time_column) == 0)
    doubts.emplace_back(
        "time is counted in frames, so velocities and noises are for each frame, and not for each "
        "second");
  if (steps.intervals.size() < 4 || !options.columns.measurements.empty()) return doubts;
  const double interval = arma::median(arma::vec(steps.intervals));
  const double number = number_with_either_mark(table.typed_times[steps.a_row]).value_or(0);
  const bool is_guessed =
      table.time_format.unit() == 1 && options.time.unit == 0 && time_unit_named(time_column) == 0;
  if (table.columns.geographic && is_guessed && interval >= long_interval &&
      (number < least_unix_time || number > 4 * least_unix_time)) {
    doubts.push_back(
        fmt::format("the times are taken as seconds, which puts the fixes {:.0f} s apart; if they "
                    "are not, give --time-unit",
                    interval));
  }
  if (3 * steps.moves_in_no_time > steps.intervals.size())
    doubts.emplace_back(
        "many rows share their time; name a finer time with --time, or the tracks with --id");
  const double* place = &table.values[steps.a_row * table.columns.values.size()];
  const double move = arma::median(arma::vec(steps.moves));
  if (!table.columns.geographic && table.columns.axes >= 2 && options.columns.position.empty() &&
      std::abs(place[0]) <= 180 && std::abs(place[1]) <= 90 && move < small_in_degrees &&
      std::hypot(place[0], place[1]) > 1 + 1e4 * move)
    doubts.emplace_back(
        "the positions are taken as planar; if they are degrees, name them with --lat and --lon");
  return doubts;
}

}  // namespace twofilter::app
