// While a stream hardly knows its heading, a turn that is linearised once, as each measurement
// arrives, can lock on to a false rate. So its first measurements are kept, and from time to time
// smoothed together, for a better path to linearise about.
#pragma once

#include <optional>
#include <vector>

#include "twofilter/fixed_lag.hpp"

namespace twofilter::detail {

struct Arrival {
  double time;
  std::size_t index;
  /// The values are those of the components from here on.
  std::size_t first_component;
  arma::vec values;
};

/// A turn linearised about a velocity that is only noise learns a false rate from it.
bool may_be_at_rest(const arma::vec& mean, const arma::mat& covariance);

/// Whatever it gives depends on the arrivals alone, and not on the order in which they came.
class FirstArrivals {
 public:
  /// All that are kept, in order of time.
  [[nodiscard]] const std::vector<Arrival>& all() const { return arrivals_; }
  /// How many the last path was for.
  [[nodiscard]] std::size_t smoothed() const { return paths_.empty() ? 0 : paths_.back().n_cols; }
  [[nodiscard]] const arma::mat& path() const { return paths_.back(); }
  /// Whether no more will be kept.
  [[nodiscard]] bool is_complete() const { return complete_; }

  /// True if there is a new path.
  bool add(const TimedModel& model, const Arrival& arrival);
  /// Keeps the first `count`. True if that drops a path.
  bool truncate(std::size_t count);

 private:
  std::vector<Arrival> arrivals_;
  std::vector<arma::mat> paths_;
  bool complete_ = false;
};

}  // namespace twofilter::detail
