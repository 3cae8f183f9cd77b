#include "tracks/prepared.hpp"

#include <algorithm>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "motion/axis_motion.hpp"
#include "motion/times.hpp"
#include "tracks/labels.hpp"
#include "tracks/series.hpp"
#include "tracks/stated.hpp"
#include "tracks/statistics.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

arma::uword horizontal_axes(const Track& track) {
  return std::min<arma::uword>(track.positions.n_rows, 2);
}

void check_track(const Track& track, const TrackOptions& options) {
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
        arma::size(*values) == arma::size(horizontal_axes(track), track.times.n_elem))
      continue;
    throw DataError(field, {},
                    text("must be empty or ", horizontal_axes(track), " x ", track.times.n_elem));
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

double finest_deviation(const TrackOptions& options) {
  constexpr double finest_survey = 2e-3;  // metres
  return options.geographic ? finest_survey : 0;
}

bool takes_stated(const TrackOptions& options) {
  return !options.process_noise && !options.measurement_noise;
}

bool is_null(const Track& track, arma::uword row) {
  return track.positions.at(0, row) == 0 && track.positions.at(1, row) == 0;
}

/// The squares of the deviations. Receivers write 0 or nothing where they do not know, and those
/// fixes get the median.
arma::mat shapes_of(const arma::mat& deviations) {
  std::vector<double> known;
  std::ranges::copy_if(deviations, std::back_inserter(known), [](double sd) { return sd > 0; });
  const double typical = known.empty() ? 1 : quantile(known, 0.5);
  arma::mat shapes = deviations;
  return shapes.transform([&](double sd) { return sd > 0 ? sd * sd : typical * typical; });
}

}  // namespace

PreparedTrack::PreparedTrack(const Track& given, const ByDirection<NoiseLevels>& borrowed,
                             const TrackOptions& options)
    : track(given) {
  check_track(track, options);
  sort_and_mark(options.geographic);
  if (options.geographic && options.robust) drop_null_fixes();
  if (clock_stands_still(options.geographic)) {
    times_advance = false;
    fixes.clear();
    for (auto& each : status) std::ranges::fill(each, FixStatus::no_time);
  }

  const double given_variance = std::pow(options.measurement_noise.value_or(0), 2);
  AxisGroup& level = groups[0];
  gather();
  label_positions(options, std::max(given_variance, borrowed[0].position));
  const auto label_other = [&](Readings& readings, double typical, double finest) {
    guess_variance(readings, level.times, typical, finest);
    if (options.robust) label(readings, level.times, {});
  };
  label_other(groups[1].position, std::max(given_variance, borrowed[1].position),
              finest_deviation(options));
  label_other(level.velocity, borrowed[0].velocity, finest_deviation(options));
  take_stated(options);
  if (options.geographic) keep_near_accuracy(level);
  for (const int direction : {0, 1})
    guess_noise(groups.at(direction), borrowed.at(direction), options);
}

/// 0,0 stands for no fix, unless the track comes near enough for the labels to decide.
void PreparedTrack::drop_null_fixes() {
  std::vector<arma::uword> nulls;
  for (const arma::uword row : fixes) {
    if (status[0][row] == FixStatus::no_fix) continue;
    if (is_null(track, row)) {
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

void PreparedTrack::drop_fix(arma::uword column) {
  status[0][fixes[column]] = FixStatus::no_fix;
  groups[0].position.values.col(column).fill(arma::datum::nan);
  if (!groups[0].velocity.values.is_empty())
    groups[0].velocity.values.col(column).fill(arma::datum::nan);
}

void PreparedTrack::label_positions(const TrackOptions& options, double typical) {
  AxisGroup& level = groups[0];
  Readings& position = level.position;
  const arma::uvec order(fixes);
  const auto in_order = [&](const arma::vec& stated) {
    const bool is_wanted =
        !stated.is_empty() && takes_stated(options) && track.position_sd.is_empty();
    return is_wanted ? filled_sizes(stated(order)) : arma::vec();
  };
  const arma::vec accuracy = in_order(track.accuracy);
  const arma::vec sizes = accuracy.is_empty() ? in_order(track.dilution) : accuracy;
  const LabelRules rules{true, options.geographic,
                         track.speeds.is_empty() ? arma::vec() : arma::vec(track.speeds(order)),
                         accuracy.is_empty() ? 0 : arma::median(accuracy)};
  const auto labelled = [&] {
    if (options.geographic) put_on_plane();
    position.weights.ones();
    guess_variance(position, level.times, typical, finest_deviation(options));
    if (!sizes.is_empty()) {
      findings.accuracy = weigh_by(sizes, level);
      guess_variance(position, level.times, typical, finest_deviation(options));
    }
    return options.robust ? label(position, level.times, rules) : std::vector<arma::uword>();
  };
  std::vector<arma::uword> stale = labelled();
  for (arma::uword k = 0; options.geographic && k < fixes.size(); ++k) {
    if (!position.present(k) || position.accepted(k) || !charts.has_chart_at(level.times[k]))
      continue;
    const arma::vec weights = position.weights;  // a chart on a wild fix would bend the rest
    gather();
    position.weights = weights;
    stale = labelled();
    break;
  }
  if (findings.accuracy == Stated::used) level.accuracy = accuracy;
  if (options.geographic && !track.position_sd.is_empty())
    level.accuracy = arma::sqrt(arma::sum(position.shapes, 0)).t();
  for (const arma::uword k : stale) {
    drop_fix(k);
    if (groups[1].axes() == 0 ||
        track.positions.at(2, fixes[k]) != track.positions.at(2, fixes[k - 1]))
      continue;
    status[1][fixes[k]] = FixStatus::no_fix;
    groups[1].position.values[k] = arma::datum::nan;
  }
  for (arma::uword k = 0; options.geographic && k < fixes.size(); ++k) {
    if (position.present(k) && !position.accepted(k) && is_null(track, fixes[k])) drop_fix(k);
  }
}

void PreparedTrack::take_stated(const TrackOptions& options) {
  constexpr double beyond_drift = 5;  // slow errors
  AxisGroup& level = groups[0];
  const arma::uvec order(fixes);
  if (!track.segments.is_empty()) level.segments = groups[1].segments = track.segments(order);
  if (track.speeds.is_empty() || !track.velocities.is_empty() || !takes_stated(options) ||
      axis_states(options.motion) == 1)
    return;
  arma::vec speeds = track.speeds(order);
  for (arma::uword k = 0; k < fixes.size(); ++k) {
    if (!level.position.present(k)) speeds[k] = arma::datum::nan;
  }
  std::tie(findings.speeds, findings.speed_unit) =
      take_speeds(speeds, track.courses.is_empty() ? arma::vec() : arma::vec(track.courses(order)),
                  options.geographic ? beyond_drift * usual_slow_error : 0, level);
}

void PreparedTrack::sort_and_mark(bool geographic) {
  const arma::mat& positions = track.positions;
  const arma::uword second = horizontal_axes(track) - 1;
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

bool PreparedTrack::clock_stands_still(bool geographic) const {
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

void PreparedTrack::gather() {
  const arma::uvec order(fixes);
  const arma::uword axes = horizontal_axes(track);
  const auto fill = [&](Readings& readings, arma::mat values, int direction, bool needs_fix) {
    readings.values = std::move(values);
    readings.shapes.ones(arma::size(readings.values));
    readings.weights.ones(order.n_elem);
    for (arma::uword k = 0; k < order.n_elem; ++k) {
      const FixStatus mark = status.at(direction)[order[k]];
      if (mark == FixStatus::duplicate || (needs_fix && mark != FixStatus::used) ||
          readings.values.col(k).has_nan()) {
        readings.values.col(k).fill(arma::datum::nan);
      }
    }
  };
  const arma::mat positions = track.positions.cols(order);
  groups[0].times = track.times(order);
  fill(groups[0].position, positions.head_rows(axes), 0, true);
  if (!track.position_sd.is_empty())
    groups[0].position.shapes = shapes_of(track.position_sd.cols(order));
  if (!track.velocities.is_empty())
    fill(groups[0].velocity, track.velocities.cols(order), 0, false);
  if (track.positions.n_rows < 3) return;
  groups[1].times = groups[0].times;
  fill(groups[1].position, positions.tail_rows(1), 1, true);
}

void PreparedTrack::put_on_plane() {
  AxisGroup& group = groups[0];
  Readings& position = group.position;
  charts = {};
  for (arma::uword k = 0; k < fixes.size() && charts.empty(); ++k) {
    if (position.accepted(k))
      charts.to_plane(group.times[k], position.values.at(0, k), position.values.at(1, k), true);
  }
  arma::mat22 turn(arma::fill::eye);
  group.north.resize(track.courses.n_elem > 0 ? fixes.size() : 0);
  for (arma::uword k = 0; k < fixes.size(); ++k) {
    if (position.present(k)) {
      const auto [place, north] = charts.to_plane(group.times[k], position.values.at(0, k),
                                                  position.values.at(1, k), position.accepted(k));
      if (position.accepted(k)) turn = north.to_plane();
      position.values.col(k) = place;
      if (!track.position_sd.is_empty())
        position.shapes.col(k) = arma::square(turn) * position.shapes.col(k);
    }
    if (!group.north.empty()) group.north[k] = {turn.at(0, 0), turn.at(1, 0)};
    if (!group.velocity.values.is_empty())
      group.velocity.values.col(k) = turn * group.velocity.values.col(k);
  }
}

void mark_outliers(PreparedTrack& prepared) {
  for (const int direction : {0, 1}) {
    const Readings& readings = prepared.groups.at(direction).position;
    for (arma::uword k = 0; k < readings.values.n_cols; ++k) {
      if (readings.present(k) && !readings.accepted(k)) {
        prepared.status.at(direction)[prepared.fixes[k]] = FixStatus::outlier;
      }
    }
  }
}

std::vector<arma::uword> add_grid(PreparedTrack& prepared, double every) {
  const arma::vec times = prepared.groups[0].times;
  std::vector<arma::uword> grid;
  if (times.is_empty()) return grid;
  std::vector<double> merged;
  std::vector<arma::uword> source;  // the fix at or after each merged time
  const std::vector<double> points = grid_times(times.front(), times.back(), every);
  for (arma::uword k = 0; k < times.n_elem; ++k) {
    while (grid.size() < points.size() && points[grid.size()] <= times[k]) {
      merged.push_back(points[grid.size()]);
      grid.push_back(merged.size() - 1);
      source.push_back(k);
    }
    merged.push_back(times[k]);
    source.push_back(k);
  }
  const arma::uvec columns(source);
  for (AxisGroup& group : prepared.groups) {
    if (group.axes() == 0) continue;
    group.times = merged;
    for (arma::vec* list :
         {&group.density_scales, &group.accuracy, &group.stated_speeds, &group.segments}) {
      if (!list->is_empty()) *list = arma::vec((*list)(columns));
    }
    for (Readings* readings : {&group.position, &group.velocity}) {
      if (readings->values.is_empty()) continue;
      readings->values = arma::mat(readings->values.cols(columns));
      readings->values.cols(arma::uvec(grid)).fill(arma::datum::nan);
      readings->shapes = arma::mat(readings->shapes.cols(columns));
      readings->weights = arma::vec(readings->weights(columns));
    }
  }
  return grid;
}

}  // namespace twofilter::detail
