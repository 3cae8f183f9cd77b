// A problem with further steps that measure nothing: one at the prior's time, or some within a gap.
#pragma once

#include "timed/problem.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {

class MoreSteps {
 public:
  /// The `added` times rise, and each lies before the last of the problem's.
  MoreSteps(const TimedProblem& problem, const std::vector<double>& added);
  MoreSteps(const MoreSteps&) = delete;
  MoreSteps& operator=(const MoreSteps&) = delete;

  [[nodiscard]] TimedProblem& problem() { return problem_; }
  /// Where the steps of the given problem are now.
  [[nodiscard]] const arma::uvec& given() const { return given_; }

  /// The added steps may have no disturbances or lag-one covariances to drop, unless they come
  /// first.
  void keep_given_steps(Smoothed& result) const;

  /// An error of `work` names the given step that its own belongs to.
  template <class Work>
  auto renumbering_errors(Work work) const {
    try {
      return work();
    } catch (const ModelError& error) {
      throw ModelError(error.field(), given_step(error), error.cause());
    } catch (const DataError& error) {
      throw DataError(error.field(), given_step(error), error.cause());
    } catch (const MethodError& error) {
      throw MethodError(error.field(), given_step(error), error.cause());
    }
  }

 private:
  [[nodiscard]] std::optional<std::size_t> given_step(const Error& error) const;

  arma::uvec given_;
  arma::vec times_;
  arma::mat values_;
  TimedProblem problem_;
};

}  // namespace twofilter::detail
