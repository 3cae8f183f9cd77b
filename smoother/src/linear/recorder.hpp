// Keeps what a kernel shows of its two filters, as the estimates that users ask for.
#pragma once

#include <vector>

#include "recursions/observer.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter::detail {

/// One filter's estimates of the standardised state, step by step.
struct FilterRoots {
  std::vector<kernel::Roots> steps{};
  /// Of each state before any measurement, which the standardised states are measured from.
  arma::mat prior_means{};
  bool exact = false;  ///< whether a measurement has no noise
  /// If the filter ran in the lanes, it has only this to find the rest from.
  std::optional<Model> model{};
  arma::mat measurements{};
};

/// Where to keep each thing; null if it is not wanted.
struct Recording {
  Estimates* innovations = nullptr;
  Estimates* forward = nullptr;
  Estimates* backward = nullptr;
  arma::cube* cross_covariance = nullptr;
  FilterRoots* forward_roots = nullptr;
  FilterRoots* backward_roots = nullptr;
};

/// It refers to the model and the measurements.
kernel::Observer recorder(const Model& model, const arma::mat& measurements, const Recording& into);

/// Throws MethodError if a state is diffuse.
void require_backward_model(const Model& model);

}  // namespace twofilter::detail
