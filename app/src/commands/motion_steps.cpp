#include "commands/motion_steps.hpp"

#include <set>

#include "io/input_error.hpp"

namespace twofilter::app {
namespace {

std::vector<double> grid_within(const arma::vec& times, double every) {
  const arma::vec known = times.elem(arma::find_finite(times));
  std::vector<double> grid;
  if (known.is_empty()) return grid;
  const double first = std::ceil(known.min() / every - 1e-9);
  const double count = std::floor(known.max() / every + 1e-9) - first + 1;
  if (!(count < 1e7))
    throw InputError("--every would make more than the limit of 1e7 estimates for one track");
  for (int i = 0; i < static_cast<int>(count); ++i)
    grid.push_back(std::clamp((first + i) * every, known.min(), known.max()));
  return grid;
}

}  // namespace

std::pair<TimedMeasurements, StepIndex> steps_of(const Track& track, const MotionFile& file,
                                                 std::optional<double> every) {
  const arma::uword rows = track.times.n_elem;
  const arma::vec all = arma::join_cols(
      track.times, every ? arma::vec(grid_within(track.times, *every)) : arma::vec());
  arma::uvec order = arma::find_finite(all);
  order = order(arma::stable_sort_index(all(order)));
  TimedMeasurements steps{all(order), arma::mat(file.columns.size(), order.n_elem,
                                                arma::fill::value(arma::datum::nan))};
  StepIndex index{std::vector<std::optional<arma::uword>>(rows),
                  std::vector<std::optional<arma::uword>>(all.n_elem - rows),
                  std::vector(rows, FixStatus::no_time)};
  const arma::vec scales(file.scales);
  std::set<std::vector<double>> seen_now;
  for (arma::uword k = 0; k < order.n_elem; ++k) {
    const arma::uword row = order[k];
    (row < rows ? index.of_row[row] : index.of_grid[row - rows]) = k;
    if (k > 0 && steps.times[k] > steps.times[k - 1]) seen_now.clear();
    if (row >= rows) continue;
    const arma::vec values = track.positions.col(row) % scales;
    const bool empty = std::ranges::none_of(values, [](double x) { return std::isfinite(x); });
    const arma::vec key = arma::vec(values).replace(arma::datum::nan, HUGE_VAL);
    const bool is_new = seen_now.emplace(key.begin(), key.end()).second;
    index.status[row] = is_new ? FixStatus::used : FixStatus::duplicate;
    if (empty) index.status[row] = FixStatus::no_fix;
    if (is_new) steps.values.col(k) = values;
  }
  return {std::move(steps), std::move(index)};
}

}  // namespace twofilter::app
