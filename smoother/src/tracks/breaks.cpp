// A velocity lasts only as long as the way between two fixes allows. Where it cannot have lasted,
// the step is one of an Ornstein-Uhlenbeck motion, which the smoother takes nearly straight across.
#include <numbers>

#include "tracks/smoothed_path.hpp"
#include "tracks/statistics.hpp"

namespace twofilter::detail {
namespace {

/// A velocity that is forgotten fewer times than this within a step hardly changes its curve.
constexpr double seldom = 0.8;

/// How often the velocity is forgotten in every step, by the mean cosine of the turns between
/// steps. Those of a random walk have none, and a cosine above 0.4 is what a velocity that lasts
/// gives.
double usual_forgetting(const SmoothedPath& path) {
  constexpr double at_random = 10;
  arma::running_stat<double> cosines;
  const std::vector<arma::uword>& fixes = path.fixes;
  for (std::size_t i = 1; i + 1 < fixes.size(); i += stride_for(fixes.size())) {
    const Point turn = (path.at(fixes[i + 1]) - path.at(fixes[i])) *
                       std::conj(path.at(fixes[i]) - path.at(fixes[i - 1]));
    const bool has_times = path.time(fixes[i - 1]) < path.time(fixes[i]) &&
                           path.time(fixes[i]) < path.time(fixes[i + 1]);
    if (has_times && turn != Point()) cosines(turn.real() / length(turn));
  }
  if (cosines.count() < long_track || cosines.mean() > 0.4) return 0;
  return 1 / std::max(cosines.mean(), 1 / (1 + at_random)) - 1;
}

/// How often the velocities at the ends of this step must be forgotten, to lead along its way.
double own_forgetting(const SmoothedPath& path, const ColumnSpan& ends, double blur) {
  const double time = path.time(ends.second) - path.time(ends.first);
  const Point way = path.at(ends.second) - path.at(ends.first);
  const double misses =
      length(path.at(ends.first, 1) * time - way) + length(path.at(ends.second, 1) * time - way);
  return misses / (std::numbers::sqrt2 * (length(way) + 3 * blur));
}

}  // namespace

std::vector<ColumnSpan> find_breaks(SmoothedPath& path) {
  constexpr double gap = 3;  // typical intervals
  AxisGroup& group = path.group;
  const std::vector<arma::uword>& fixes = path.fixes;
  std::vector<ColumnSpan> breaks;
  if (!path.has_velocity()) return breaks;
  const auto duration = [&](std::size_t i) {
    const double time =
        i > 0 && i < fixes.size() ? path.time(fixes[i]) - path.time(fixes[i - 1]) : 0;
    return time > 0 ? time : HUGE_VAL;
  };
  const double usual = usual_forgetting(path);
  for (std::size_t i = 1; i < fixes.size(); ++i) {
    const ColumnSpan ends{fixes[i - 1], fixes[i]};
    const double time = duration(i);
    if (std::isinf(time)) continue;
    const double way = length(path.at(ends.second) - path.at(ends.first));
    const double blur = std::sqrt(path.variance(ends.first) + path.variance(ends.second));
    // The steps beside this one show that a velocity lasts for half of their time at least.
    const double most =
        seldom * (2 * time / std::min({duration(i - 1), duration(i + 1), time}) - 1);
    const bool is_cut =
        !group.segments.is_empty() && group.segments[ends.first] != group.segments[ends.second];
    const double own = is_cut ? most : std::min(own_forgetting(path, ends, blur), most);
    const bool is_jump = group.forgets(ends.second);
    const bool is_far = way > std::max(100 * blur, 25 * group.slow_error[ends.first]);
    if (is_cut || (is_jump && is_far) || (own > seldom && time > gap * group.typical_interval))
      breaks.push_back(ends);
    const double times = std::max(own, usual);
    if (times <= seldom || is_jump) continue;
    // The velocity is as large as those at the ends, and as the way between them needs.
    const double squares =
        way * way + (usual > seldom ? time * time * path.variance(ends.first, 1) : 0);
    const double for_way = times * squares / (2 * static_cast<double>(group.axes()) * time * time);
    group.forget(ends, {time / times, path.velocity_variance(ends) + for_way});
  }
  return breaks;
}

void forget_at_start(SmoothedPath& path) {
  AxisGroup& group = path.group;
  const auto second = std::ranges::find_if(
      path.fixes, [&](arma::uword k) { return path.time(k) > path.time(path.fixes[0]); });
  if (second == path.fixes.end() || !group.forgets(*second)) return;
  const arma::uword first = path.fixes[0];
  Forgetting law = group.forgetting[*second];
  if (law.diffusion > 0) return;
  if (path.time(first) > path.time(0) && law.memory == 0)
    law = {group.typical_interval, std::norm(path.at(first, 1)) + path.variance(0, 1)};
  std::fill_n(group.forgetting.begin(), first + 1, law);
}

}  // namespace twofilter::detail
