#include "commands/motion_steps.hpp"

#include "io/input_error.hpp"
#include "motion/times.hpp"

namespace twofilter::app {
namespace {

std::vector<double> grid_within(const arma::vec& times, double every) {
  const arma::vec known = times.elem(arma::find_finite(times));
  if (known.is_empty()) return {};
  constexpr double most_points = 1e7;
  if (!(arma::range(known) / every < most_points) ||
      arma::abs(known).max() * arma::datum::eps > every)
    throw InputError("--every would make more than the limit of 1e7 estimates for one track");
  return detail::grid_times(known.min(), known.max(), every);
}

std::vector<FixStatus> statuses(const Track& track, const MotionFile& file) {
  const arma::mat& values = track.positions;
  std::vector status(track.times.n_elem, FixStatus::no_time);
  std::optional<arma::uword> last;
  for (const arma::uword row : detail::rows_in_order(track.times, values, values.n_rows)) {
    const std::span own(values.colptr(row), values.n_rows);
    const bool repeats = last && detail::is_duplicate(track.times[row], own, track.times[*last],
                                                      values.colptr(*last));
    status[row] = repeats ? FixStatus::duplicate : FixStatus::used;
    if (!file.has_measurement(own.data())) status[row] = FixStatus::no_fix;
    last = row;
  }
  return status;
}

}  // namespace

std::pair<TimedMeasurements, StepIndex> steps_of(const Track& track, const MotionFile& file,
                                                 std::optional<double> every) {
  const arma::uword rows = track.times.n_elem;
  const arma::vec all = arma::join_cols(
      track.times, every ? arma::vec(grid_within(track.times, *every)) : arma::vec());
  arma::uvec order = arma::find_finite(all);
  order = order(arma::stable_sort_index(all(order)));
  arma::mat cells(file.all_columns.size(), order.n_elem, arma::fill::value(arma::datum::nan));
  StepIndex index{std::vector<std::optional<arma::uword>>(rows),
                  std::vector<std::optional<arma::uword>>(all.n_elem - rows),
                  statuses(track, file)};
  for (arma::uword k = 0; k < order.n_elem; ++k) {
    const arma::uword row = order[k];
    (row < rows ? index.of_row[row] : index.of_grid[row - rows]) = k;
    if (row < rows && index.status[row] == FixStatus::used) cells.col(k) = track.positions.col(row);
  }
  return {{all(order), file.values_of(cells), file.facts_of(cells)}, index};
}

}  // namespace twofilter::app
