#include "joins/new_targets.hpp"

#include "joins/neighbours.hpp"
#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

/// Of all ends, which bounds where a target may be.
double extent_of(const Pieces& pieces, const StatePair& pair) {
  const PlanePoint centre = pair.is_velocity ? 0 : pair.of(pieces.list[0].first.estimate.mean);
  double extent = 0;
  for (const Piece& piece : pieces.list) {
    for (const PieceEnd* end : {&piece.first, &piece.last})
      extent = std::max(extent, std::abs(pair.of(end->estimate.mean) - centre));
  }
  return extent;
}

}  // namespace

std::vector<StatePair> state_pairs(const Motion& motion) {
  const auto per_axis = static_cast<int>(motion.states_per_axis());
  const auto axes = static_cast<int>(motion.axes());
  std::vector<StatePair> pairs;
  for (int axis = 0; axis < axes; axis = std::max(axis + 1, 2)) {
    for (int derivative = 0; derivative < std::min(per_axis, 2); ++derivative) {
      const int state = axis * per_axis + derivative;
      pairs.push_back({state, axis == 0 && axes > 1 ? state + per_axis : state, derivative > 0});
    }
  }
  return pairs;
}

arma::mat new_target_densities(const Pieces& pieces, double gap) {
  const int neighbours = knob("NB", 20);
  // Pieces of one target that stands still all start at one place, and say little of other targets.
  const double least_radius = knob("LR", 10);  // deviations
  const std::vector<Piece>& list = pieces.list;
  const std::vector<StatePair> pairs = state_pairs(pieces.model->motion());
  arma::mat densities(pairs.size(), list.size(), arma::fill::zeros);
  for (arma::uword row = 0; row < pairs.size(); ++row) {
    const StatePair& pair = pairs[row];
    std::vector<PlanePoint> points;
    for (const Piece& piece : list) {
      if (piece.first.knows(pair.first)) points.push_back(pair.of(piece.first.estimate.mean));
    }
    const Neighbours starts(std::move(points));
    const double extent = extent_of(pieces, pair);
    const auto all = static_cast<double>(starts.points().size());
    for (std::size_t i = 0; i < list.size(); ++i) {
      check_interruption();
      const Gaussian& start = list[i].first.estimate;
      if (!list[i].first.knows(pair.first)) continue;
      const PlanePoint point = pair.of(start.mean);
      const std::vector<int> near = starts.nearest(point, neighbours);
      const double radius = std::max(
          {std::ssize(near) < neighbours ? extent : std::abs(starts.points()[near.back()] - point),
           least_radius * std::sqrt(start.covariance(pair.first, pair.first)), small::negligible});
      const double size =
          pair.second != pair.first ? std::numbers::pi * radius * radius : 2 * radius;
      densities(row, i) = std::log(static_cast<double>(near.size()) / (size * (row > 0 ? all : 1)));
    }
  }
  const double first = std::ranges::min_element(list, {}, [](const Piece& each) {
                         return each.first.time;
                       })->first.time;
  const double last = std::ranges::max_element(list, {}, [](const Piece& each) {
                        return each.last.time;
                      })->last.time;
  densities.row(0) -= std::log(std::max(last - first, gap));
  return densities;
}

}  // namespace twofilter::detail
