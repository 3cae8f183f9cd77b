// The fast way through a timed model whose axes never interact: no matrix is ever built.
#pragma once

#include <optional>
#include <vector>

#include "steps/step_model.hpp"
#include "timed/axes.hpp"

namespace twofilter::detail {

class SeparableModel {
 public:
  /// Nothing unless the axes are independent, with noisy direct measurements, and a prior that is
  /// wholly proper or wholly diffuse.
  static std::optional<SeparableModel> of(const StepModel& model);

  struct Track {
    const arma::vec* times;
    const arma::mat* measurements;
    Smoothed* result;
    std::exception_ptr* error;
  };

  /// The tracks have been checked against the model. One that fails gets its error.
  void smooth(std::span<const Track> tracks, bool covariance, const Accuracy& accuracy) const;

 private:
  /// `channels` must have room, since the axes point into it.
  void add_axes(const arma::vec& times, const arma::mat& measurements, Estimates& smoothed,
                std::pmr::vector<Axis>& to, std::pmr::vector<Channel>& channels) const;

  MotionKind kind_{};
  double time_constant_ = 0;
  std::size_t per_axis_ = 0;
  bool diffuse_ = false;
  std::vector<Axis> axes_;  // without their data
  std::vector<arma::uword> states_;
  std::vector<double> variances_;
  Equation measurement_;
};

}  // namespace twofilter::detail
