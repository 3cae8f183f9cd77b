// Estimates at times of the user's choice are those of readings that are missing.
#include "motion/times.hpp"
#include "tracks/prepared.hpp"

namespace twofilter::detail {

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
    for (arma::vec* list : {&group.density_scales, &group.accuracy, &group.stated_speeds,
                            &group.segments, &group.slow_error}) {
      if (!list->is_empty()) *list = arma::vec((*list)(columns));
    }
    const std::vector<Forgetting> forgetting = std::exchange(group.forgetting, {});
    for (std::size_t i = 0; !forgetting.empty() && i < source.size(); ++i)
      group.forgetting.push_back(forgetting[source[i]]);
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
