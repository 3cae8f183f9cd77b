// Monte Carlo comparison of estimators on a scenario. With this header, all of twofilter::sim.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "twofilter/metrics.hpp"
#include "twofilter/scenario.hpp"

namespace twofilter {

/// An estimator of your own. It estimates the states of the assumed model, only those that are
/// compared with the truth, or only the positions. Whatever it throws counts as a failure of that
/// run. With several threads it is called from all of them at once.
struct Estimator {
  /// Under which it appears in the results.
  std::string name{};
  /// From the measurements of one run to its estimates.
  std::function<Estimates(const arma::vec& times, const arma::mat& measurements)> estimate{};
  /// Which states of the assumed model it gives, if they are fewer still. By default those are the
  /// positions of a timed model.
  arma::uvec states{};
};

/// How many runs `evaluate` makes, and what it compares in them.
struct EvaluateOptions {
  /// How often the scenario is simulated.
  std::size_t runs = 1000;
  /// With the number of a run, it decides all that is random in it.
  std::uint64_t seed = 1;
  /// For splitting the work: the runs are those numbered from here.
  std::size_t first_run = 0;
  /// 0 is one per core. The results do not depend on it.
  std::size_t threads = 1;
  /// Your own, which are compared beside the built-in ones.
  std::vector<Estimator> estimators{};
  /// Called now and then, on the calling thread, with the share of the work that is done.
  std::function<void(double)> progress{};
  /// Adds the estimators "causal", "fixed-lag" and "robust", and the Cramer-Rao bounds. One of your
  /// own whose name is taken then gets "own-" in front. For a nonlinear model with no modes or
  /// destination, it adds "extended-filter", "extended-rts", "sigma-point-filter" and
  /// "sigma-point-rts" too, unless you have one of that name.
  bool extended = false;
  /// Of "fixed-lag", in steps.
  std::size_t lag = 5;
  /// Whether to fill `seconds_per_step`, which is the one figure that the seed does not decide.
  bool timed = false;
  /// Whether to keep `Metrics::by_run`, whose memory grows with the runs.
  bool keep_runs = false;
};

/// The sums over all runs, from which each figure is worked out.
struct Evaluation {
  /// Of each step.
  arma::vec times{};
  /// The states of the assumed model that are compared with the truth.
  arma::uvec states{};
  /// "forward", "backward", "two-filter", "rts", "independent-fusion", "no-destination" if the
  /// assumed model has waypoints, "imm-filter" and "imm-smoother" if it has modes, those of
  /// `extended`, and then your own.
  std::vector<Metrics> estimators{};
  /// Per step, summed over the runs of "backward": Cov(forward error, backward error) as the
  /// library reports it, and the products of the errors that were made.
  arma::cube reported_cross_covariance{};
  /// The products of the errors that were made.
  arma::cube sample_cross_covariance{};
  /// With `extended`: the least variances that a filter and a smoother can have, by the posterior
  /// Cramer-Rao bound. One row for each compared state, and one column for each step.
  arma::mat filter_bound{};
  /// The same for a smoother.
  arma::mat smoother_bound{};
  /// If the assumed model has modes: the one that the first five estimators keep to.
  std::string single_mode{};
  /// False if the first five take a linearisation, or weights, from the smoother.
  bool forward_is_causal = true;
  /// For `difference`. The estimators 0 and 1 come first, then 0 and 2, 1 and 2, 0 and 3, ...
  std::vector<RunSums> pairs{};

  /// Throws std::out_of_range if there is no such estimator.
  [[nodiscard]] const Metrics& operator[](std::string_view name) const;
  /// The first's RMS error less the second's, over the runs in which neither failed, and of all
  /// states or of these `rows`. If the interval leaves out 0, the difference is real.
  [[nodiscard]] Interval difference(std::string_view first, std::string_view second,
                                    const arma::uvec& rows = {}, double probability = 0.95) const;
  /// The root mean square gap between the reported and the sample cross-covariance, in standard
  /// errors: about 1 if they agree.
  [[nodiscard]] double cross_covariance_misfit() const;
  /// Adds other runs of the same scenario.
  Evaluation& operator+=(const Evaluation& more);
};

/// Those that `evaluate` would compare, without its runs. Throws as that does for a bad scenario.
[[nodiscard]] std::vector<std::string> estimator_names(const Scenario& scenario,
                                                       const EvaluateOptions& options = {});

/// Memory does not grow with the runs. Throws ModelError for a bad scenario.
[[nodiscard]] Evaluation evaluate(const Scenario& scenario, const EvaluateOptions& options = {});

}  // namespace twofilter
