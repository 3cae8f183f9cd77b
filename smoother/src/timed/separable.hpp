// The fast way through a timed model whose axes never interact: no matrix is ever built.
#pragma once

#include <optional>
#include <vector>

#include "axes.hpp"
#include "sensing.hpp"

namespace twofilter::detail {

class SeparableModel {
 public:
  /// Nothing unless the axes are independent, with a proper prior and noisy direct measurements.
  static std::optional<SeparableModel> of(const TimedModel& model, const Sensing& sensing);

  /// Adds the axes of one track, which refer to this object and to the arguments.
  void add_axes(const arma::vec& times, const arma::mat& measurements, Estimates& smoothed,
                std::vector<Axis>& to) const;

 private:
  std::size_t per_axis_ = 0;
  std::vector<Axis> axes_;  // without their data
  std::vector<arma::uword> states_;
  std::vector<double> variances_;
};

}  // namespace twofilter::detail
