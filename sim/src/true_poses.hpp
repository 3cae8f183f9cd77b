// On the round Earth, estimates are scored by their errors in metres north and east of the true
// place. An attitude is scored by the turn about x, y and z that leads to it from the true one, in
// the places of qx, qy and qz. This expresses them so: those true states then count as zero.
#pragma once

#include "earth/states.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter::detail {

class TruePoses {
 public:
  /// `path` has the states of the `truth`, as users have them. Those of `scored` are to be scored,
  /// on the chart of `earth` unless that is null.
  TruePoses(const ChartStates* earth, const Motion& scored, const Motion& truth,
            const arma::mat& path);

  /// Those of the scored states that count as zero.
  [[nodiscard]] arma::uvec zeroed_states() const;
  /// From estimates as users have them. They may lack covariances.
  [[nodiscard]] Estimates errors_of(Estimates estimates) const;
  /// From a model on any chart, with matrices for each step. The `values` may be null.
  [[nodiscard]] Model errors_of(const Model& model, arma::mat* values) const;

 private:
  /// It takes so many states, as users have them, to those that are scored.
  [[nodiscard]] arma::mat turns_by_quaternion(arma::uword k, arma::uword states) const;

  std::optional<ChartStates> earth_;
  arma::uword steps_;
  std::vector<Site> sites_;
  /// Empty, or the true states.
  arma::mat with_attitudes_;
};

}  // namespace twofilter::detail
