// A target has stopped if it stays within its errors for far longer than it takes to get clear of
// them, before and after. A steady drift takes as long for both, however slow it is.
#include "tracks/smoothed_path.hpp"

namespace twofilter::detail {
namespace {

/// The radius of a stay, in deviations of the errors, and where the target is clear of it, in
/// radii.
constexpr double stay_deviations = 3.5;
constexpr double clear_radii = 3;
constexpr std::size_t least_fixes = 5;

/// Sets the columns from one fix to another to their mean, at rest.
void hold(SmoothedPath& path, const arma::vec& slow, std::span<const arma::uword> fixes,
          const ColumnSpan& columns) {
  const Point first = path.at(fixes[0]);
  Point sum;
  double weights = 0;
  for (const arma::uword k : fixes) {
    const double weight = 1 / (path.variance(k) + slow[k] * slow[k] +
                               std::numeric_limits<double>::min() / arma::datum::eps);
    sum += (path.at(k) - first) * weight;
    weights += weight;
  }
  for (arma::uword k = columns.first; k <= columns.second; ++k)
    path.set(k, first + sum / weights, {});
}

class StopFinder {
 public:
  StopFinder(SmoothedPath& path, const arma::vec& slow, bool geographic)
      : path_(path), slow_(slow), geographic_(geographic), count_(path.fixes.size()) {}

  std::vector<ColumnSpan> run() {
    for (std::size_t first = 0; first < count_;) {
      Stay stay = gathered(first);
      if (stay.last + 1 - first >= least_fixes) {
        const double speed = std::min(leave(stay, stay.first, -1), leave(stay, stay.last, 1));
        if (is_stop(stay, speed)) hold_calm_parts(stay, speed);
      }
      first = stay.last + 1;
    }
    return std::move(stops_);
  }

 private:
  /// Counted in fixes.
  struct Stay {
    std::size_t first;
    std::size_t last;
    Point centre;
    double radius;
  };

  [[nodiscard]] Point place(std::size_t i) const { return path_.at(path_.fixes[i]); }
  [[nodiscard]] double time(std::size_t i) const { return path_.time(path_.fixes[i]); }
  [[nodiscard]] double radius(std::size_t i) const {
    const arma::uword k = path_.fixes[i];
    return stay_deviations * std::sqrt(slow_[k] * slow_[k] + path_.variance(k));
  }

  /// The fixes from this one on that keep near their mean.
  [[nodiscard]] Stay gathered(std::size_t first) const {
    Stay stay{first, first, place(first), radius(first)};
    while (stay.last + 1 < count_ &&
           std::norm(place(stay.last + 1) - stay.centre) <= stay.radius * stay.radius) {
      const double share = 1 / static_cast<double>(++stay.last + 1 - first);
      stay.centre += (place(stay.last) - stay.centre) * share;
      stay.radius += (radius(stay.last) - stay.radius) * share;
    }
    return stay;
  }

  /// Moves one end of the stay on to its last return, and gives the speed at which the target then
  /// gets clear. That is infinite if the track ends there.
  double leave(const Stay& stay, std::size_t& end, int direction) const {
    const std::size_t earliest = done_;
    std::size_t i = end;
    double distance = 0;
    while (distance <= clear_radii * stay.radius && i + direction < count_) {
      if (direction < 0 && end - i > 4 * (stay.last - stay.first)) break;  // far too slow already
      i += direction;
      distance = length(place(i) - stay.centre);
      if (distance <= stay.radius && i >= earliest) end = i;
    }
    if (i == end) return HUGE_VAL;
    return std::max(distance - stay.radius, stay.radius) / std::abs(time(i) - time(end));
  }

  [[nodiscard]] bool is_stop(const Stay& stay, double leaving_speed) {
    constexpr double contrast = 8;
    constexpr double least_seconds = 30;
    constexpr double most_spread = 0.7;  // radii
    constexpr double straight = 0.8;
    done_ = stay.last + 1;
    const double duration = time(stay.last) - time(stay.first);
    if (duration * leaving_speed < contrast * (clear_radii - 1) * stay.radius) return false;
    double squares = 0;
    double way = 0;
    for (std::size_t i = stay.first + 1; i <= stay.last; ++i) {
      squares += std::norm(place(i) - stay.centre);
      way += length(place(i) - place(i - 1));
    }
    if (std::sqrt(squares / static_cast<double>(stay.last - stay.first)) >
        most_spread * stay.radius)
      return false;
    if (!std::isinf(leaving_speed)) return true;
    // It is the whole track, with no motion to compare.
    const double moved = length(place(stay.last) - place(stay.first));
    const double blur =
        path_.variance(path_.fixes[stay.first]) + path_.variance(path_.fixes[stay.last]);
    return count_ >= 2 * least_fixes && (!geographic_ || duration >= least_seconds) &&
           (moved <= straight * way || moved * moved <= stay_deviations * stay_deviations * blur);
  }

  /// The target also arrives and leaves within the stay, and may move up in between.
  void hold_calm_parts(Stay stay, double leaving_speed) {
    constexpr double calm_share = 0.15;
    constexpr double calm_stated_speed = 0.5;  // m/s
    constexpr double fastest_drift = 2;        // m/s
    constexpr double deviations = 3;
    const auto speed = [&](std::size_t i) { return length(path_.at(path_.fixes[i], 1)); };
    while (stay.first < stay.last && speed(stay.first) > calm_share * leaving_speed) ++stay.first;
    while (stay.first < stay.last && speed(stay.last) > calm_share * leaving_speed) --stay.last;
    const arma::vec& stated = path_.group.stated_speeds;
    const auto is_calm = [&](std::size_t i) {
      const arma::uword k = path_.fixes[i];
      if (!stated.is_empty() && !std::isnan(stated[k])) return stated[k] < calm_stated_speed;
      return !geographic_ ||
             speed(i) <= fastest_drift + deviations * std::sqrt(path_.variance(k, 1));
    };
    for (std::size_t first = stay.first, end = first; first <= stay.last; first = ++end) {
      while (end <= stay.last && is_calm(end)) ++end;
      if (end - first < least_fixes) continue;
      hold(path_, slow_, std::span(path_.fixes).subspan(first, end - first),
           stops_.emplace_back(path_.fixes[first], path_.fixes[end - 1]));
    }
  }

  SmoothedPath& path_;
  const arma::vec& slow_;
  bool geographic_;
  std::size_t count_;
  /// The fixes before this one belong to earlier stays.
  std::size_t done_ = 0;
  std::vector<ColumnSpan> stops_;
};

}  // namespace

std::vector<ColumnSpan> hold_at_stops(SmoothedPath& path, const arma::vec& slow, bool geographic) {
  return StopFinder(path, slow, geographic).run();
}

void hold_height(SmoothedPath& height, const arma::vec& slow, std::span<const ColumnSpan> stops) {
  for (const ColumnSpan& stop : stops) {
    const std::span<const arma::uword> fixes(std::ranges::lower_bound(height.fixes, stop.first),
                                             std::ranges::upper_bound(height.fixes, stop.second));
    arma::running_stat<double> heights;
    double variance = 0;
    for (const arma::uword k : fixes) {
      heights(height.at(k).real());
      variance += (slow[k] * slow[k] + height.variance(k)) / static_cast<double>(fixes.size());
    }
    if (!fixes.empty() && heights.range() <= 2 * stay_deviations * std::sqrt(variance))
      hold(height, slow, fixes, stop);
  }
}

}  // namespace twofilter::detail
