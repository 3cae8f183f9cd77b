#include "tracks/prepared.hpp"

#include <algorithm>

#include "tracks/limits.hpp"
#include "tracks/scatter.hpp"
#include "tracks/stated.hpp"
#include "tracks/statistics.hpp"

namespace twofilter::detail {
namespace {

double finest_deviation(const TrackOptions& options) {
  return options.geographic ? finest_scatter : 0;
}

/// A jump is a step of the position alone. It says nothing of the velocities at its ends.
void allow_jumps(AxisGroup& group, const std::vector<arma::uword>& jumps, bool geographic) {
  constexpr double lasting = 1e4;  // steps, so that the velocity is carried over but may change
  for (const arma::uword to : jumps) {
    arma::uword from = to - 1;
    while (!group.position.accepted(from)) --from;
    const double time = group.times[to] - group.times[from];
    const double way =
        length(point_at(group.position.values, to) - point_at(group.position.values, from));
    // Measured velocities carry the track through what reflections among buildings can do.
    if (geographic && group.velocity.count_accepted() > 0 && way < 20 * worst_scatter) continue;
    if (time > 0) {
      group.forget({from, to},
                   {lasting * time, lasting * std::pow(way / time, 2) / 20, way * way / time});
    }
  }
}

/// For each fix, the reach within the shorter of its two steps.
arma::vec reach_of_fixes(const AxisGroup& group, bool geographic) {
  arma::vec reach(group.times.n_elem, arma::fill::zeros);
  std::optional<arma::uword> last;
  for (arma::uword k = 0; k < group.times.n_elem; ++k) {
    if (!group.position.accepted(k)) continue;
    reach[k] = last ? reach_in(group.times[k] - group.times[*last], geographic) : HUGE_VAL;
    if (last) reach[*last] = std::min(reach[*last], reach[k]);
    last = k;
  }
  return reach;
}

/// Such a receiver is not one of satellites, and nothing bounds how wrong a single fix of it can
/// be.
bool is_coarse(const AxisGroup& group) {
  return !group.accuracy.is_empty() && arma::median(group.accuracy) > 3 * worst_scatter;
}

bool takes_stated(const TrackOptions& options) {
  return !options.process_noise && !options.measurement_noise;
}

/// Heights or velocities. Without a `typical` variance, which may be 0, they have their own
/// already.
Reached judge(Readings& readings, const arma::vec& times, Space on_earth,
              const TrackOptions& options, std::optional<double> typical) {
  if (readings.values.is_empty()) return {};
  if (typical) guess_variance(readings, times, *typical, finest_deviation(options));
  if (!options.robust) return {};
  Reached reached =
      keep_reachable(readings, times, options.geographic ? on_earth : Space::plane, false);
  if (typical && readings.weights.min() < 0)
    guess_variance(readings, times, *typical, finest_deviation(options));
  return reached;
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
    : TrackRows(given, options) {
  const double given_variance = std::pow(options.measurement_noise.value_or(0), 2);
  auto& [level, vertical] = groups;
  gather();
  const ByDirection<Reached> reached{
      judge_positions(options, std::max(given_variance, borrowed[0].position)),
      judge(vertical.position, vertical.times, Space::earth, options,
            std::max(given_variance, borrowed[1].position))};
  take_stated(options);
  judge(level.velocity, level.times, Space::velocities_on_earth, options,
        track.velocities.is_empty() ? std::nullopt : std::optional(borrowed[0].velocity));
  for (const int direction : {0, 1}) {
    AxisGroup& group = groups.at(direction);
    bound_variance(group, options, direction == 1, borrowed.at(direction).position);
    if (options.geographic) keep_near_accuracy(group);
    if (!options.process_noise) {
      allow_jumps(group, reached.at(direction).jumps, options.geographic);
      if (!is_coarse(group)) group.reach = reach_of_fixes(group, options.geographic);
    }
    guess_noise(group, borrowed.at(direction), options);
  }
}

void PreparedTrack::drop_fix(arma::uword column) {
  status[0][fixes[column]] = FixStatus::no_fix;
  groups[0].position.values.col(column).fill(arma::datum::nan);
  if (!groups[0].velocity.values.is_empty())
    groups[0].velocity.values.col(column).fill(arma::datum::nan);
}

void PreparedTrack::drop_stale_fix(arma::uword column) {
  drop_fix(column);
  if (groups[1].axes() == 0 ||
      track.positions.at(2, fixes[column]) != track.positions.at(2, fixes[column - 1]))
    return;
  status[1][fixes[column]] = FixStatus::no_fix;
  groups[1].position.values[column] = arma::datum::nan;
}

Reached PreparedTrack::judge_positions(const TrackOptions& options, double typical) {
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
  const auto guess = [&] {
    guess_variance(position, level.times, typical, finest_deviation(options));
  };
  const auto judged = [&] {
    if (options.geographic) put_on_plane();
    position.weights.ones();
    guess();
    if (!sizes.is_empty()) {
      findings.accuracy = weigh_by(sizes, !accuracy.is_empty(), level);
      guess();
    }
    if (!options.robust) return Reached();
    return keep_reachable(position, level.times, options.geographic ? Space::earth : Space::plane,
                          true);
  };
  Reached reached = judged();
  for (arma::uword k = 0; options.geographic && k < fixes.size(); ++k) {
    if (!position.present(k) || position.accepted(k) || !charts.has_chart_at(level.times[k]))
      continue;
    const arma::vec weights = position.weights;  // a chart on a wild fix would bend the rest
    gather();
    position.weights = weights;
    reached = judged();
    break;
  }
  if (findings.accuracy == Stated::used) level.accuracy = accuracy;
  level.has_free_scale = !track.position_sd.is_empty();
  if (options.geographic && !track.position_sd.is_empty())
    level.accuracy = arma::sqrt(arma::sum(position.shapes, 0)).t();
  for (const arma::uword k : reached.stale) drop_stale_fix(k);
  for (arma::uword k = 0; options.geographic && k < fixes.size(); ++k) {
    if (position.present(k) && !position.accepted(k) && is_null(fixes[k])) drop_fix(k);
  }
  if (position.count_accepted() < fixes.size()) guess();
  return reached;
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
  std::tie(findings.speeds, findings.speed_unit) = take_speeds(
      speeds, track.courses.is_empty() ? arma::vec() : arma::vec(track.courses(order)),
      track.speed_unit, options.geographic ? beyond_drift * usual_slow_error : 0, level);
}

void PreparedTrack::gather() {
  const arma::uvec order(fixes);
  const arma::uword axes = horizontal_axes();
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

}  // namespace twofilter::detail
