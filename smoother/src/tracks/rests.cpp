// At rest the velocity is forgotten at once, and nothing takes its place. The smoother then gives
// one place for all of those fixes. A rest is a stay whose wandering is no more than a receiver's
// drift.
#include "tracks/limits.hpp"
#include "tracks/smoothed_path.hpp"
#include "tracks/statistics.hpp"

namespace twofilter::detail {
namespace {

/// Some of a path's `fixes`, in a row.
using Fixes = std::span<const arma::uword>;

/// Drift goes on evenly, at random. These are multiples of its median speed.
constexpr double seldom_of_drift = 3;
constexpr double never_of_drift = 12;

class RestFinder {
 public:
  RestFinder(SmoothedPath& path, const arma::vec& drift) : path_(path), drift_(drift) {}

  /// The fixes from the first on that keep near their mean.
  [[nodiscard]] Fixes stay(Fixes fixes) const {
    Point centre = path_.at(fixes[0]);
    std::size_t count = 1;
    for (; count < fixes.size(); ++count) {
      const Point offset = path_.at(fixes[count]) - centre;
      if (length(offset) > radius(fixes[count])) break;
      centre += offset / static_cast<double>(count + 1);
    }
    return fixes.first(count);
  }

  /// What is faster than a drift is the target's arriving, leaving or moving up.
  void hold_calm_parts(Fixes stay) {
    if (!is_long(stay)) return;
    const std::vector<double> speeds = speeds_of(stay);
    const auto [slow, usual] = quantiles(speeds, std::array{0.1, 0.5});
    if (usual * drift_time > radius(stay[0])) return;
    const auto is_within = [&, median = usual](double factor, std::size_t i) {
      return is_said_still(stay[i + 1]) || speeds[i] <= factor * median;
    };
    for (std::size_t first = 0, last = 0; first < stay.size(); first = ++last) {
      while (last < speeds.size() && is_within(never_of_drift, last)) ++last;
      std::size_t end = last;
      while (first < end && !is_within(seldom_of_drift, first)) ++first;
      while (first < end && !is_within(seldom_of_drift, end - 1)) --end;
      const Fixes part = stay.subspan(first, end + 1 - first);
      if (is_long(part) && is_rest(part, slow >= usual / 10)) hold(part);
    }
  }

  /// The target is at rest, so its height is too, unless it climbs by more than a drift does.
  void hold_level_parts(Fixes rest) {
    const std::vector<double> steps = speeds_of(rest);
    const double usual = quantile(steps, 0.5);
    for (std::size_t first = 0, last = 0; first < rest.size(); first = ++last) {
      while (last < steps.size() && steps[last] <= std::max(never_of_drift * usual, drift_speed))
        ++last;
      const Fixes part = rest.subspan(first, last + 1 - first);
      if (is_long(part) && is_within_drift(part) && usual * drift_time <= radius(part[0]))
        hold(part);
    }
  }

  std::vector<ColumnSpan> rests;

 private:
  /// The place of rest is the mean of a drift, so the steps to it and from it jump by the
  /// difference.
  void hold(Fixes part) {
    const Point centre = places(part).mean();
    const auto join = [&](const ColumnSpan& ends, arma::uword outside) {
      const double time = path_.time(ends.second) - path_.time(ends.first);
      if (!(time > 0) || path_.group.forgets(ends.second)) return;
      const double jump = std::norm(path_.at(outside) - centre) + path_.variance(outside);
      path_.group.forget(ends, {time, path_.velocity_variance(ends), jump / axes() / time});
    };
    const std::size_t first = part.data() - path_.fixes.data();
    const std::size_t end = first + part.size();
    if (first > 0) join({path_.fixes[first - 1], part.front()}, path_.fixes[first - 1]);
    if (end < path_.fixes.size()) join({part.back(), path_.fixes[end]}, path_.fixes[end]);
    path_.group.forget(rests.emplace_back(part.front(), part.back()), {0, 0});
  }

  [[nodiscard]] double axes() const { return static_cast<double>(path_.group.axes()); }

  /// Drift stays within five of its deviations.
  [[nodiscard]] double radius(arma::uword k) const {
    return 5 * std::sqrt(drift_[k] * drift_[k] + path_.variance(k));
  }

  [[nodiscard]] double duration(Fixes fixes) const {
    return path_.time(fixes.back()) - path_.time(fixes.front());
  }

  [[nodiscard]] bool is_long(Fixes fixes) const {
    constexpr std::size_t few = 5;  // so few may lie together by chance
    return fixes.size() > few && duration(fixes) >= drift_time;
  }

  /// As over a typical step, since a random walk goes by the root of the time.
  [[nodiscard]] std::vector<double> speeds_of(Fixes part) const {
    std::vector<double> speeds;
    for (std::size_t i = 1; i < part.size(); ++i) {
      const double time = duration(part.subspan(i - 1, 2)) * path_.group.typical_interval;
      speeds.push_back(
          time > 0 ? length(path_.at(part[i]) - path_.at(part[i - 1])) / std::sqrt(time) : 0);
    }
    return speeds;
  }

  [[nodiscard]] bool is_said_still(arma::uword k) const {
    return !path_.group.stated_speeds.is_empty() && path_.group.stated_speeds[k] == 0;
  }

  [[nodiscard]] arma::running_stat<Point> places(Fixes part) const {
    arma::running_stat<Point> all;
    for (const arma::uword k : part) all(path_.at(k));
    return all;
  }

  /// From the part's edge to twice the radius, on the quicker side. 0 if the target stays near.
  [[nodiscard]] double time_to_get_clear(Fixes part, const Point& centre) const {
    const Fixes all = path_.fixes;
    const auto is_clear = [&](std::size_t i) {
      return length(path_.at(all[i]) - centre) > 2 * radius(part[0]);
    };
    const std::size_t first = part.data() - all.data();
    const std::size_t last = first + part.size() - 1;
    for (std::size_t n = 1; n <= part.size(); ++n) {
      if (n <= first && is_clear(first - n)) return duration(all.subspan(first - n + 1, n));
      if (last + n < all.size() && is_clear(last + n)) return duration(all.subspan(last, n));
    }
    return 0;
  }

  /// Whether the part spreads no more than the noise would, with this share of the drift's
  /// variance.
  [[nodiscard]] bool is_within_drift(Fixes part, double share = 1) const {
    arma::running_stat<double> drift;
    arma::running_stat<double> blur;
    for (const arma::uword k : part) {
      drift(share * drift_[k] * drift_[k]);
      blur(path_.variance(k));
    }
    const double grown = duration(part) / (duration(part) + drift_memory);
    return places(part).var() / axes() <=
           std::max(3 * grown * drift.mean(), blur.mean()) + blur.mean();
  }

  /// A crawl gets somewhere by its way, and a slow swing is as slow in leaving as at its turn. A
  /// drift is neither.
  [[nodiscard]] bool is_rest(Fixes part, bool is_even) const {
    if (std::ranges::all_of(part, [&](arma::uword k) { return is_said_still(k); })) return true;
    const auto is_said_moving = [&](arma::uword k) {
      return !path_.group.stated_speeds.is_empty() && path_.group.stated_speeds[k] > drift_speed;
    };
    if (2 * std::ranges::count_if(part, is_said_moving) > std::ssize(part)) return false;
    if (is_within_drift(part, 0)) return true;
    double way = 0;
    double furthest = 0;
    for (arma::uword before = part[0]; const arma::uword k : part) {
      way += length(path_.at(k) - path_.at(std::exchange(before, k)));
      furthest = std::max(furthest, length(path_.at(k) - path_.at(part[0])));
    }
    return is_even && way >= 2 * furthest && is_within_drift(part) &&
           duration(part) >= beyond_noise * time_to_get_clear(part, places(part).mean());
  }

  SmoothedPath& path_;
  const arma::vec& drift_;
};

}  // namespace

std::vector<ColumnSpan> find_rests(SmoothedPath& path, const arma::vec& drift) {
  RestFinder finder(path, drift);
  for (Fixes left = path.fixes; !left.empty();) {
    const Fixes stay = finder.stay(left);
    finder.hold_calm_parts(stay);
    left = left.subspan(stay.size());
  }
  return finder.rests;
}

void share_rests(SmoothedPath& path, const arma::vec& drift, const std::vector<ColumnSpan>& rests) {
  RestFinder finder(path, drift);
  for (const ColumnSpan& span : rests) {
    const Fixes fixes(std::ranges::lower_bound(path.fixes, span.first),
                      std::ranges::upper_bound(path.fixes, span.second));
    finder.hold_level_parts(fixes);
  }
}

}  // namespace twofilter::detail
