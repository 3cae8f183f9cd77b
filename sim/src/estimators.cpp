#include "estimators.hpp"

#include <chrono>

#include "baselines.hpp"
#include "checks/text.hpp"
#include "model/slices.hpp"
#include "scoring.hpp"
#include "sensors/facts.hpp"
#include "system/interruption.hpp"
#include "twofilter/filters.hpp"
#include "twofilter/fixed_lag.hpp"

namespace twofilter::detail {
namespace {

Estimates leading_states(Estimates all, std::size_t count) {
  all.mean.resize(count, all.mean.n_cols);
  all.covariance.resize(count, count, all.covariance.n_slices);
  return all;
}

/// `push(k)` gives the stream the measurements of step k.
template <class Stream, class Push>
Estimates streamed(Stream& stream, std::size_t states, arma::uword steps, Push push) {
  Estimates result{arma::mat(states, steps), arma::cube(states, states, steps)};
  for (arma::uword k = 0; k <= steps; ++k) {
    check_interruption();
    k < steps ? push(k) : stream.flush();
    for (const TimedEstimate& each : stream.matured()) {
      result.mean.col(each.index) = each.mean.head(states);
      set_slice(result.covariance, each.index,
                each.covariance.submat(0, 0, arma::size(states, states)));
    }
  }
  return result;
}

bool has_stream(const AssumedModel& assumed) {
  return assumed.timed() != nullptr && assumed.timed()->waypoints.empty();
}

Estimator with_lag(std::string name, const AssumedModel& assumed, std::size_t lag) {
  return {std::move(name), [&assumed, lag](const arma::vec& times, const arma::mat& values) {
            if (!has_stream(assumed)) {
              FixedLagStepSmoother stream(assumed.markov(), lag);
              return streamed(stream, assumed.states(), times.n_elem,
                              [&](arma::uword k) { stream.push(values.col(k)); });
            }
            FixedLagSmoother stream(*assumed.timed(), Lag::steps(lag));
            std::vector<Facts> facts(assumed.facts().size());
            const arma::mat inputs = assumed.with_facts({}).inputs;
            return streamed(stream, assumed.states(), times.n_elem, [&](arma::uword k) {
              for (std::size_t s = 0; s < facts.size(); ++s)
                facts[s] = facts_at(assumed.facts()[s], k);
              stream.push(times[k], values.col(k), facts,
                          inputs.is_empty() ? arma::vec() : inputs.col(k));
            });
          }};
}

Estimator over_all(std::string name, const AssumedModel& assumed, bool robust) {
  const SmoothOptions options{.tolerance = run_tolerance, .robust = robust};
  return {std::move(name),
          [&assumed, options](const arma::vec& /*times*/, const arma::mat& values) {
            return leading_states(
                assumed.timed() != nullptr
                    ? smooth(*assumed.timed(), assumed.with_facts(values), options, run_iteration)
                    : smooth(assumed.markov(), values, options),
                assumed.states());
          }};
}

Estimator in_one_pass(std::string name, const AssumedModel& assumed, Linearisation how,
                      bool smooths) {
  return {std::move(name),
          [&assumed, how, smooths](const arma::vec& times, const arma::mat& values) {
            const RunEstimates run =
                one_pass(*assumed.timed(), assumed.with_facts(values), how, smooths);
            const arma::uword n = assumed.states();
            Estimates result{arma::mat(n, times.n_elem), arma::cube(n, n, times.n_elem)};
            for (arma::uword k = 0; k < times.n_elem; ++k) {
              result.mean.col(k) = run.means[k].head_rows(n);
              set_slice(result.covariance, k, run.covariances[k].submat(0, 0, arma::size(n, n)));
            }
            return result;
          }};
}

}  // namespace

std::vector<Estimator> linear_estimators(const AssumedModel& assumed) {
  const auto of = [&assumed](auto work) {
    return Estimator{
        "", [&assumed, work](const arma::vec& /*times*/, const arma::mat& measurements) {
          assumed.with_linear({&measurements, 1},
                              [&](const Model& model, std::span<const arma::mat> values) {
                                std::ignore = work(model, values[0]);
                              });
          return Estimates();
        }};
  };
  return {of(forward_filter), of(backward_filter),
          of([](const Model& model, const arma::mat& values) {
            return smooth(model, values, {.tolerance = run_tolerance});
          }),
          of([&assumed](const Model& model, const arma::mat& values) {
            return textbook_rts(model, {&values, 1}, assumed.holds_destination());
          }),
          of([](const Model& model, const arma::mat& values) {
            return independent_fusion(as_one_run(forward_filter(model, values)),
                                      as_one_run(backward_filter(model, values)));
          })};
}

std::vector<Estimator> further_estimators(const AssumedModel& assumed,
                                          const EvaluateOptions& options) {
  std::vector<Estimator> all;
  const bool switches = !assumed.mode_name().empty();
  if (switches)
    all = {with_lag("imm-filter", assumed, 0), over_all("imm-smoother", assumed, false)};
  if (!options.extended) return all;
  if (has_stream(assumed) || assumed.is_linear()) {
    if (!switches) all.push_back(with_lag("causal", assumed, 0));
    all.push_back(with_lag("fixed-lag", assumed, options.lag));
  }
  all.push_back(over_all("robust", assumed, true));
  if (switches || !has_stream(assumed) || !assumed.bends() || assumed.is_inertial()) return all;
  for (const auto& [family, how] : {std::pair{"extended", Linearisation::jacobian},
                                    {"sigma-point", Linearisation::sigma_points}}) {
    for (const bool smooths : {false, true}) {
      const std::string name = text(family, smooths ? "-rts" : "-filter");
      if (std::ranges::count(options.estimators, name, &Estimator::name) == 0)
        all.push_back(in_one_pass(name, assumed, how, smooths));
    }
  }
  return all;
}

double seconds_per_step(const Estimator& estimator, const Simulator& simulator, std::uint64_t seed,
                        bool repeats_first) {
  constexpr std::uint64_t runs = 15;
  std::vector<double> seconds;
  for (std::uint64_t run = 0; run < runs; ++run) {
    const Simulation made = simulator.run(seed, repeats_first ? 0 : run);
    try {
      const auto start = std::chrono::steady_clock::now();
      estimator.estimate(made.times, made.measurements);
      seconds.push_back(
          std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    } catch (const Interrupted&) {
      throw;
    } catch (const std::exception&) {  // its failures are counted elsewhere
    }
  }
  if (seconds.empty()) return arma::datum::nan;
  return arma::median(arma::vec(seconds)) / static_cast<double>(simulator.times().n_elem);
}

}  // namespace twofilter::detail
