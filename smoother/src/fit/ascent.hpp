// The search for a maximum: quasi-Newton steps, and then a look at the curvature, which either
// confirms the maximum or says how to go on.
#pragma once

#include "objective.hpp"

namespace twofilter::detail {

/// Of its `Fitted`, the first four fields and the statuses are set. The rest is empty if the
/// evaluations ran out.
struct Maximum : Fitted {
  /// Over the directions in which the log-likelihood curves, and as columns those in which it does
  /// not. Both are in the parameters, whose `scales` are changes of about equal effect.
  arma::mat finite_covariance{};
  arma::mat open_directions{};
  arma::vec scales{};
  /// Whether it has stopped where the model ends, with the likelihood still rising.
  bool is_cut_off = false;
  /// As `Curvature` gives them.
  arma::mat firm_axes{};
  arma::mat weak_axes{};
};

/// In the coordinates that the parameters have. If it `may_give_up`, it does so early where they
/// are nearly collinear.
Maximum ascend_as_given(const Objective& objective, const arma::vec& start,
                        const FitOptions& options, bool may_give_up);

/// There may be no parameters.
Maximum ascend(const Objective& objective, const arma::vec& start, const FitOptions& options);

/// For `values` of the parameters with these derivatives by them, which are `at_bound` where
/// flagged. Their `names` are for the note.
Fitted summary_of(const Maximum& maximum, const Objective& objective, const arma::vec& values,
                  const arma::mat& jacobian, const std::vector<bool>& at_bound,
                  const std::vector<std::string>& names);

/// For the parameters themselves.
Fitted summary_of(const Maximum& maximum, const Objective& objective,
                  const std::vector<std::string>& names);

}  // namespace twofilter::detail
