#include "tracks/rows.hpp"

#include <algorithm>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "motion/axis_motion.hpp"
#include "motion/times.hpp"
#include "tracks/charts.hpp"
#include "tracks/series.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {

TrackRows::TrackRows(const Track& given, const TrackOptions& options) : track(given) {
  check(options);
  sort_and_mark(options.geographic);
  if (options.geographic && options.robust) drop_null_fixes();
  if (options.robust) drop_misdated_rows();
  if (!clock_stands_still(options.geographic)) return;
  times_advance = false;
  fixes.clear();
  for (auto& each : status) std::ranges::fill(each, FixStatus::no_time);
}

void TrackRows::check(const TrackOptions& options) const {
  const arma::uword rows = track.positions.n_rows;
  const arma::uword least = options.geographic ? 2 : 1;
  if (rows < least || rows > 3 || track.positions.n_cols != track.times.n_elem) {
    throw DataError("positions", {},
                    text("are ", rows, " x ", track.positions.n_cols, ", but must have ", least,
                         " to 3 rows and a column for each of ", track.times.n_elem, " times"));
  }
  const std::array parts{std::pair{"position_sd", &track.position_sd},
                         std::pair{"velocities", &track.velocities}};
  for (const auto& [field, values] : parts) {
    check_no_infinity(*values, field);
    if (values->is_empty() ||
        arma::size(*values) == arma::size(horizontal_axes(), track.times.n_elem))
      continue;
    throw DataError(field, {},
                    text("must be empty or ", horizontal_axes(), " x ", track.times.n_elem));
  }
  for (const auto& [field, values] : {std::pair{"accuracy", &track.accuracy},
                                      {"dilution", &track.dilution},
                                      {"speeds", &track.speeds},
                                      {"courses", &track.courses},
                                      {"segments", &track.segments}}) {
    if (!values->is_empty() && values->n_elem != track.times.n_elem)
      throw DataError(field, {}, text("must be empty or have ", track.times.n_elem, " entries"));
    check_no_infinity(values->t(), field);
  }
  check_no_infinity(track.positions, "positions");
  check_no_infinity(track.times.t(), "times");
  if (const arma::uvec bad = arma::find(track.position_sd < 0, 1); !bad.is_empty()) {
    throw DataError("position_sd", bad[0] / track.position_sd.n_rows, "is negative");
  }
  if (!track.velocities.is_empty() && axis_states(options.motion) == 1) {
    throw DataError("velocities", {}, "cannot be used by a random walk, which has none");
  }
}

void TrackRows::sort_and_mark(bool geographic) {
  const arma::mat& positions = track.positions;
  const arma::uword second = horizontal_axes() - 1;
  status[0].assign(track.times.n_elem, FixStatus::no_time);
  if (positions.n_rows == 3) status[1] = status[0];
  fixes = rows_in_order(track.times, positions, second + 1);
  for (std::size_t k = 0; k < fixes.size(); ++k) {
    const arma::uword i = fixes[k];
    const arma::uword before = fixes[k > 0 ? k - 1 : 0];
    const auto repeats = [&](arma::uword row, std::size_t count) {
      return k > 0 && is_duplicate(track.times[i], {&positions.at(row, i), count},
                                   track.times[before], &positions.at(row, before));
    };
    const bool has_fix = is_position(positions.at(0, i), positions.at(second, i), geographic);
    const bool duplicate = has_fix && repeats(0, second + 1);
    const auto mark = [](bool present, bool repeated) {
      if (!present) return FixStatus::no_fix;
      return repeated ? FixStatus::duplicate : FixStatus::used;
    };
    status[0][i] = mark(has_fix, duplicate);
    if (positions.n_rows == 3) status[1][i] = mark(!std::isnan(positions.at(2, i)), repeats(2, 1));
  }
}

/// 0,0 stands for no fix, unless the track comes near enough to have been there.
void TrackRows::drop_null_fixes() {
  std::vector<arma::uword> nulls;
  for (const arma::uword row : fixes) {
    if (status[0][row] == FixStatus::no_fix) continue;
    if (is_null(row)) {
      nulls.push_back(row);
    } else if (is_near_null(track.positions.at(0, row), track.positions.at(1, row))) {
      return;
    }
  }
  for (const arma::uword row : nulls) {
    status[0][row] = FixStatus::no_fix;
    if (!status[1].empty() && track.positions.at(2, row) == 0) status[1][row] = FixStatus::no_fix;
  }
}

/// In the order given, a few rows jump to another day and come back, while their places go straight
/// on.
void TrackRows::drop_misdated_rows() {
  constexpr double half_a_day = 43'200;
  std::vector<arma::uword> rows;
  for (arma::uword row = 0; row < track.times.n_elem; ++row) {
    if (status[0][row] == FixStatus::used) rows.push_back(row);
  }
  const auto time = [&](std::size_t i) { return track.times[rows[i]]; };
  const auto apart = [&](std::size_t i, std::size_t j) {
    return length(point_at(track.positions, rows[i]) - point_at(track.positions, rows[j]));
  };
  for (std::size_t first = 1; first + 1 < rows.size(); ++first) {
    const auto is_off = [&](std::size_t i) {
      return std::abs(time(i) - time(first - 1)) > half_a_day;
    };
    std::size_t end = first;
    while (end < rows.size() && end < first + long_track && is_off(end)) ++end;
    if (end == first || end == rows.size()) continue;
    const double span = time(end) - time(first - 1);
    bool goes_on = span > 0 && span < half_a_day / 100;
    for (std::size_t i = first; i < end; ++i)
      goes_on = goes_on && std::max(apart(i, first - 1), apart(i, end)) < 2 * apart(first - 1, end);
    for (; goes_on && first < end; ++first) {
      status[0][rows[first]] = FixStatus::no_time;
      if (!status[1].empty()) status[1][rows[first]] = FixStatus::no_time;
    }
  }
  std::erase_if(fixes, [&](arma::uword row) { return status[0][row] == FixStatus::no_time; });
}

bool TrackRows::clock_stands_still(bool geographic) const {
  std::size_t used = 0;
  std::size_t distinct = 0;
  double first = 0;
  double last = 0;
  for (const arma::uword i : fixes) {
    if (status[0][i] != FixStatus::used) continue;
    if (used++ == 0) first = track.times[i];
    if (used == 1 || track.times[i] != last) ++distinct;
    last = track.times[i];
  }
  const bool jitter =
      distinct == 2 || (geographic && last - first < 1e-3 * static_cast<double>(used) / 10);
  return (used > 1 && distinct == 1) || (used >= 10 && jitter);
}

}  // namespace twofilter::detail
