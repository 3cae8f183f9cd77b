// What the built-in sensors see of a state on the chart. They look along straight lines in space.
#pragma once

#include "earth/states.hpp"
#include "sensors/viewpoint.hpp"

namespace twofilter::detail {

/// In space, with the axes of its own horizon. The position among the facts is geodetic.
Viewpoint viewpoint_in_space(const double* facts);
/// As if the chart were flat, which is good enough for a first path.
Viewpoint viewpoint_on_chart(const Chart& chart, const double* facts);

class TargetInSpace {
 public:
  TargetInSpace(const ChartStates& states, const double* state);

  [[nodiscard]] const Geodetic& place() const { return site_.place; }
  /// From a viewpoint in space. The derivatives are by the state on the chart.
  [[nodiscard]] Sight seen(const Viewpoint& from, const QuantityRow& quantity) const;

 private:
  Site site_;
  Geocentric pose_;
  /// The chart's axes there, in space.
  arma::mat33 axes_;
  arma::vec3 velocity_;
  /// By x, y and the height, one to a column.
  arma::mat33 position_slopes_;
  arma::mat33 velocity_slopes_;
};

}  // namespace twofilter::detail
