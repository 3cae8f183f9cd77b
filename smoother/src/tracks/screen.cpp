// A first look for wild fixes, with no model. A smoother cannot be left to find them: one of them
// inflates the fitted noise until it looks ordinary.
//
// There is a jump between two fixes if the straight line from either side misses the fix on the
// other. A corner is not one, nor is a long gap. Short runs between jumps are set aside, until the
// fitted model takes them back.
#include <cmath>

#include "tracks/axis_group.hpp"
#include "tracks/statistics.hpp"

namespace twofilter::detail {
namespace {

class Fixes {
 public:
  Fixes(const Readings& readings, const arma::vec& times) : readings_(readings), times_(times) {
    for (arma::uword k = 0; k < times.n_elem; ++k) {
      if (readings.present(k)) columns_.push_back(k);
    }
  }

  [[nodiscard]] std::size_t size() const { return columns_.size(); }
  [[nodiscard]] arma::uword column(std::size_t i) const { return columns_[i]; }
  [[nodiscard]] double interval(std::size_t a, std::size_t b) const {
    return times_[columns_[b]] - times_[columns_[a]];
  }
  [[nodiscard]] double shape(std::size_t i) const { return readings_.shapes.at(0, columns_[i]); }

  /// The squared distance of fix c from the point `along` of the way from fix a to fix b.
  [[nodiscard]] double distance(std::size_t a, std::size_t b, double along, std::size_t c) const {
    double sum = 0;
    for (arma::uword axis = 0; axis < readings_.values.n_rows; ++axis) {
      const auto at = [&](std::size_t i) { return readings_.values.at(axis, columns_[i]); };
      const double miss = at(c) - at(a) - along * (at(b) - at(a));
      sum += miss * miss;
    }
    return sum;
  }
  [[nodiscard]] double step(std::size_t i) const { return distance(i, i, 0, i + 1); }

  /// How far the line through fixes a and b misses fix c: squared, per unit of variance.
  [[nodiscard]] double miss(std::size_t a, std::size_t b, std::size_t c) const {
    const double along = interval(a, b) != 0 ? interval(a, c) / interval(a, b) : 0.5;
    return distance(a, b, along, c) /
           (shape(c) + (1 - along) * (1 - along) * shape(a) + along * along * shape(b));
  }

 private:
  const Readings& readings_;
  const arma::vec& times_;
  std::vector<arma::uword> columns_;
};

/// The least variance that the values can show: that of their rounding to a grid, if they often
/// repeat and else move by its unit, or a millionth of a step.
double resolution(const std::vector<double>& steps, const Readings& readings) {
  constexpr double one_unit = 1.5 * 1.5;  // steps are squared, and may be diagonal
  double unit = HUGE_VAL;
  for (const double step : steps) unit = step > 0 ? std::min(unit, step) : unit;
  const auto repeats = static_cast<std::size_t>(std::ranges::count(steps, 0.0));
  const auto units =
      std::ranges::count_if(steps, [&](double step) { return step > 0 && step < one_unit * unit; });
  constexpr std::size_t often = 10;  // one step in so many
  constexpr int enough_units = 5;    // not to be chance
  const bool on_grid = often * repeats >= steps.size() && units >= enough_units;
  std::vector<double> sizes;
  for (arma::uword k = 0; k < readings.values.n_cols; k += 1 + readings.values.n_cols / 16) {
    if (readings.present(k)) sizes.push_back(std::abs(readings.values.at(0, k)));
  }
  const double size = quantile(sizes, 0.5);
  return std::max(
      {on_grid ? unit / 12 : 0, 1e-12 * quantile(steps, 0.5), 1e-22 * size * size, 1e-24});
}

class JumpFinder {
 public:
  JumpFinder(const Fixes& fixes, Readings& readings, double typical, double finest)
      : fixes_(fixes) {
    std::vector<double> steps;
    std::vector<double> intervals;
    std::vector<double> shapes;
    for (std::size_t i = 0; i + 1 < fixes.size(); ++i) {
      steps.push_back(fixes.step(i));
      shapes.push_back(fixes.shape(i));
      if (fixes.interval(i, i + 1) > 0) intervals.push_back(fixes.interval(i, i + 1));
      if (i > 0) misses_.push_back(fixes.miss(i - 1, i + 1, i));
    }
    const double shape = shapes.empty() ? 1 : quantile(shapes, 0.5);
    interval_ = quantile(intervals, 0.5);
    // One wild fix spoils three misses and two steps, so low quantiles of chi-square are used.
    const bool planar = readings.values.n_rows == 2;
    median_ = planar ? 1.386 : 0.455;
    const double lower_quartile = planar ? 0.575 : 0.102;
    constexpr std::size_t few = 20;  // a quartile of so few is too often far too low
    readings.least_variance = std::max(resolution(steps, readings), finest * finest) / shape;
    variance_ = std::min(quantile(misses_, 0.25) / lower_quartile,
                         4 * quantile(steps, fixes.size() > 4 ? 0.4 : 0) / shape);
    if (fixes.size() < few)
      variance_ = std::max(
          variance_, std::min(quantile(misses_, 0.5) / median_, quantile(steps, 0.4) / shape));
    variance_ = std::max({variance_, typical, readings.least_variance});
  }

  [[nodiscard]] double variance() const { return variance_; }

  /// Whether there is a jump from fix i to the next.
  [[nodiscard]] bool jumps(std::size_t i) const {
    const auto miss_over = [&](std::size_t base) {
      return std::min(i > 0 ? fixes_.miss(i - std::min(i, base), i, i + 1) : HUGE_VAL,
                      i + 2 < fixes_.size()
                          ? fixes_.miss(i + 1, std::min(i + 1 + base, fixes_.size() - 1), i)
                          : HUGE_VAL);
    };
    // A longer line is surer, but may rest on a wild fix itself.
    const double near = miss_over(1);
    constexpr double suspicious = 2 * 2;  // squared deviations
    constexpr std::size_t longer = 3;     // steps
    constexpr double most_gain = 6;       // what a line without noise would add to the squared miss
    const double miss = near > suspicious * variance_
                            ? std::clamp(miss_over(longer), near, most_gain * near)
                            : near;
    const double stretch = interval_ > 0 ? std::max(1.0, fixes_.interval(i, i + 1) / interval_) : 1;
    const double allowed = outlier_square * stretch * stretch * stretch;
    if (miss <= allowed * variance_) return false;
    constexpr std::size_t reach = 10;  // fixes on each side that show a spell of bad reception
    if (misses_.size() < 2 * reach) return true;
    const auto first = misses_.begin() + static_cast<std::ptrdiff_t>(std::min(
                                             i - std::min(i, reach), misses_.size() - 2 * reach));
    return miss > allowed * quantile({first, first + 2 * reach}, 0.3) / median_;
  }

  /// Whether that jump is longer than any turn at the speeds on either side could explain.
  [[nodiscard]] bool leaps(std::size_t i) const {
    const auto speed = [&](std::size_t j) {  // squared
      return fixes_.step(j) / std::pow(fixes_.interval(j, j + 1) + interval_ * 1e-3, 2);
    };
    constexpr double faster = 3 * 3;  // even turning back only doubles a change of velocity
    return speed(i) >
           faster * std::max(i > 0 ? speed(i - 1) : 0, i + 2 < fixes_.size() ? speed(i + 1) : 0);
  }

 private:
  const Fixes& fixes_;
  std::vector<double> misses_;
  double interval_;
  double median_;
  double variance_;
};

}  // namespace

void screen(Readings& readings, const arma::vec& times, double typical,
            const TrackOptions& options) {
  readings.weights.ones(readings.values.n_cols);
  if (readings.values.is_empty()) return;
  const Fixes fixes(readings, times);
  constexpr double finest_survey = 2e-3;  // metres
  const JumpFinder finder(fixes, readings, typical, options.geographic ? finest_survey : 0);
  readings.variance = finder.variance();
  if (!options.robust || fixes.size() < 4) return;

  constexpr std::size_t longest_burst = 20;  // a longer run may be the track itself
  std::size_t suspects = 0;
  for (std::size_t first = 0, last = 0; last < fixes.size(); ++last) {
    const bool at_end = last + 1 == fixes.size();
    if (!at_end && !finder.jumps(last)) continue;
    const std::size_t length = last + 1 - first;
    const bool leapt = (first > 0 && finder.leaps(first - 1)) || (!at_end && finder.leaps(last));
    if (length == 1 || (length <= longest_burst && 3 * length < fixes.size() &&
                        (leapt || (first > 0 && !at_end)))) {
      for (std::size_t i = first; i <= last; ++i) readings.weights[fixes.column(i)] = 0;
      suspects += length;
    }
    first = last + 1;
  }
  if (fixes.size() - suspects < std::max<std::size_t>(2, fixes.size() / 3))
    readings.weights.ones();  // no track to speak of
}

}  // namespace twofilter::detail
