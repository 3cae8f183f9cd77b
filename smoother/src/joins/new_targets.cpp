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

/// Of the starts near one. A marina is a few metres wide, so a place is also judged by its very
/// nearest.
double density_near(const Neighbours& starts, const Gaussian& start, const StatePair& pair,
                    double extent) {
  constexpr std::size_t neighbours = 20;
  constexpr std::size_t nearest = 6;
  // Pieces of one target that stands still all start at one place, and say little of other targets.
  constexpr double one_place = 10;  // deviations
  const PlanePoint point = pair.of(start.mean);
  const double least =
      (pair.is_velocity ? 1 : one_place) * std::sqrt(start.covariance(pair.first, pair.first));
  const auto within = [&](double radius, std::size_t count) {
    radius = std::max({radius, least, small::negligible});
    return static_cast<double>(count) /
           (pair.second != pair.first ? std::numbers::pi * radius * radius : 2 * radius);
  };
  const std::vector<int> near = starts.nearest(point, neighbours);
  if (near.size() < neighbours) return within(extent, near.size());
  const auto among = [&](std::size_t count) {
    return within(std::abs(starts.points()[near[count - 1]] - point), count);
  };
  return pair.first == 0 ? (among(nearest) + among(neighbours)) / 2 : among(neighbours);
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
      if (!list[i].first.knows(pair.first)) continue;
      densities(row, i) = std::log(density_near(starts, list[i].first.estimate, pair, extent) /
                                   (row > 0 ? all : 1));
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
