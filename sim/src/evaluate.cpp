// Runs go in blocks of a size that the scenario alone decides, and blocks are summed in order, so
// that not even the rounding depends on the threads.
#include "twofilter/evaluate.hpp"

#include "baselines.hpp"
#include "bounds.hpp"
#include "checks/validate.hpp"
#include "estimators.hpp"
#include "intervals.hpp"
#include "model/slices.hpp"
#include "scoring.hpp"
#include "simulator.hpp"
#include "system/parallel.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace {

using detail::AssumedModel, detail::RunEstimates, detail::run_tolerance;

enum Slot : std::size_t {
  forward_slot,
  backward_slot,
  two_filter_slot,
  rts_slot,
  independent_slot,
  free_slot
};

class Experiment {
 public:
  Experiment(const Scenario& scenario, const EvaluateOptions& options)
      : options_(options),
        simulator_(scenario),
        assumed_(detail::assumed_model(scenario, simulator_, options.seed)),
        free_(assumed_.without_waypoints()),
        compared_(assumed_.compared_with(scenario)),
        by_run_(by_run_for(assumed_)),
        has_bounds_(options.extended && scenario.path.is_empty()) {
    const std::size_t steps = simulator_.times().n_elem;
    blank_.times = simulator_.times();
    blank_.states = compared_.assumed;
    blank_.forward_is_causal = assumed_.is_linear();
    blank_.single_mode = assumed_.mode_name();
    for (const char* name : {"forward", "backward", "two-filter", "rts", "independent-fusion"})
      blank_.estimators.push_back({name});
    if (free_) blank_.estimators.push_back({"no-destination"});
    for (const Estimator& each : by_run_) {
      const bool is_taken = std::ranges::count(blank_.estimators, each.name, &Metrics::name) > 0;
      blank_.estimators.push_back({is_taken && options.extended ? "own-" + each.name : each.name});
    }
    blank_.reported_cross_covariance.zeros(blank_.states.n_elem, blank_.states.n_elem, steps);
    blank_.sample_cross_covariance = blank_.reported_cross_covariance;

    const auto drops = [](const Schedule& schedule) { return schedule.dropout > 0; };
    shared_ =
        assumed_.is_linear() && std::ranges::none_of(scenario.schedules, drops) &&
        detail::shares_covariances(assumed_.markov(), arma::zeros(simulator_.components(), steps));
    constexpr std::size_t block_values = 200'000;
    block_ = shared_ ? std::clamp<std::size_t>(
                           block_values / steps / assumed_.markov().prior.mean.n_elem, 1, 500)
                     : 16;
  }

  [[nodiscard]] const Evaluation& blank() const { return blank_; }
  [[nodiscard]] std::size_t block_size() const { return block_; }

  [[nodiscard]] Evaluation run_block(std::size_t first, std::size_t count) const {
    Evaluation sums = blank_;
    const std::size_t together = shared_ ? count : 1;
    for (std::size_t run = first; run < first + count; run += together)
      run_together(run, together, sums);
    std::vector<Metrics>& all = sums.estimators;
    for (std::size_t b = 1; b < all.size(); ++b) {
      for (std::size_t a = 0; a < b; ++a)
        sums.pairs.push_back(detail::paired_sums(all[a].by_run, all[b].by_run));
    }
    for (std::size_t i = 0; !options_.keep_runs && i < all.size(); ++i) all[i].by_run = {};
    return sums;
  }

  /// Adds what does not depend on the number of runs.
  void complete(Evaluation& total) const {
    if (has_bounds_) {
      std::tie(total.filter_bound, total.smoother_bound) =
          detail::cramer_rao_bounds(simulator_, options_.seed, compared_.truth);
    }
    if (!options_.timed) return;
    const AssumedModel own =
        assumed_.is_inertial() ? assumed_.with_imu(simulator_.run(options_.seed, 0).imu) : assumed_;
    std::vector<Estimator> all = detail::linear_estimators(own);
    if (free_) all.push_back(detail::linear_estimators(*free_)[two_filter_slot]);
    std::ranges::copy(by_run_for(own), std::back_inserter(all));
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (total.estimators[i].runs > 0)
        total.estimators[i].seconds_per_step =
            detail::seconds_per_step(all[i], simulator_, options_.seed, own.is_inertial());
    }
  }

 private:
  /// They refer to the model.
  [[nodiscard]] std::vector<Estimator> by_run_for(const AssumedModel& assumed) const {
    std::vector<Estimator> all = detail::further_estimators(assumed, options_);
    all.insert(all.end(), options_.estimators.begin(), options_.estimators.end());
    return all;
  }

  [[nodiscard]] Metrics score_one(const Estimator& by, const Simulation& made,
                                  const arma::mat& truth) const {
    Estimates own = by.estimate(made.times, made.measurements);
    arma::uvec given = by.states.is_empty() ? assumed_.positions() : by.states;
    if (own.mean.n_rows == truth.n_rows) given = compared_.assumed;
    if (own.mean.n_rows == assumed_.states() || own.mean.n_rows != given.n_elem)
      given = arma::regspace<arma::uvec>(0, assumed_.states() - 1);
    detail::check_matrices(own.mean, "mean", {given.n_elem, truth.n_cols, 1});
    if (const auto places = assumed_.true_poses(made.truth, false))
      own = errors_from(*places, own, given);
    arma::uvec common;
    arma::uvec own_rows;
    arma::uvec true_rows;
    arma::intersect(common, own_rows, true_rows, given, compared_.assumed);
    if (common.is_empty()) throw DataError("states", {}, "are none of those that are compared");
    return detail::among_states(
        detail::score_runs(detail::as_one_run(own), own_rows,
                           detail::as_one_run({truth.rows(true_rows)}).means),
        true_rows, truth.n_rows);
  }

  /// Of estimates that have only the `given` states.
  [[nodiscard]] Estimates errors_from(const detail::TruePoses& places, const Estimates& own,
                                      const arma::uvec& given) const {
    const arma::uword n = assumed_.states();
    const arma::uword steps = own.covariance.n_slices;
    if (steps > 0)
      detail::check_matrices(own.covariance, "covariance",
                             {given.n_elem, given.n_elem, own.mean.n_cols});
    Estimates all{arma::zeros(n, own.mean.n_cols), arma::zeros(n, n, steps)};
    all.mean.rows(given) = own.mean;
    for (arma::uword k = 0; k < steps; ++k)
      all.covariance.slice(k)(given, given) = detail::slice(own.covariance, k);
    all = places.errors_of(std::move(all));
    Estimates result{all.mean.rows(given), own.covariance};
    for (arma::uword k = 0; k < steps; ++k)
      detail::set_slice(result.covariance, k, all.covariance.slice(k)(given, given));
    return result;
  }

  /// Adds what `work` scores to its estimator, or else the failure of these runs.
  template <class Work>
  static void attempt(Metrics& to, std::size_t runs, Work work) {
    try {
      to += work();
    } catch (const detail::Interrupted&) {
      throw;
    } catch (const std::exception& error) {
      to += detail::failed_runs(runs, error.what());
    }
  }

  void run_together(std::size_t first, std::size_t count, Evaluation& sums) const {
    std::vector<arma::mat> measurements;
    std::vector<arma::mat> truth(blank_.times.n_elem, arma::mat(compared_.truth.n_elem, count));
    std::vector<Metrics>& slots = sums.estimators;
    // Runs on the Earth or with an IMU come one at a time.
    std::optional<detail::TruePoses> places;
    std::optional<AssumedModel> with_imu;
    for (std::size_t run = 0; run < count; ++run) {
      Simulation simulation = simulator_.run(options_.seed, first + run);
      arma::mat states = simulation.truth.rows(compared_.truth);
      places = assumed_.true_poses(simulation.truth, true);
      for (const arma::uword state : places ? places->zeroed_states() : arma::uvec())
        states.rows(arma::find(compared_.assumed == state)).zeros();
      if (assumed_.is_inertial()) with_imu.emplace(assumed_.with_imu(simulation.imu));
      const std::vector<Estimator> own =
          with_imu ? by_run_for(*with_imu) : std::vector<Estimator>();
      for (arma::uword k = 0; k < states.n_cols; ++k) truth[k].col(run) = states.col(k);
      for (std::size_t i = 0; i < by_run_.size(); ++i) {
        attempt(slots[slots.size() - by_run_.size() + i], 1,
                [&] { return score_one((with_imu ? own : by_run_)[i], simulation, states); });
      }
      measurements.push_back(std::move(simulation.measurements));
    }

    try {
      (with_imu ? *with_imu : assumed_)
          .with_linear(measurements, [&](const Model& model, std::span<const arma::mat> values) {
            if (!places) return compare(model, values, truth, sums);
            arma::mat own = values[0];
            const Model of_errors = places->errors_of(model, &own);
            compare(of_errors, {&own, 1}, truth, sums);
          });
    } catch (const Error& error) {
      for (std::size_t slot = 0; slot < free_slot; ++slot)
        slots[slot] += detail::failed_runs(count, error.what());
    }
    if (!free_) return;
    attempt(slots[free_slot], count, [&] {
      Metrics metrics;
      free_->with_linear(measurements, [&](const Model& model, std::span<const arma::mat> values) {
        metrics = detail::score_runs(detail::smooth_runs(model, values, run_tolerance).smoothed,
                                     compared_.linear, truth);
      });
      return metrics;
    });
  }

  void compare(const Model& model, std::span<const arma::mat> values,
               const std::vector<arma::mat>& truth, Evaluation& sums) const {
    const auto add = [&](Slot slot, auto estimate) {
      attempt(sums.estimators[slot], values.size(),
              [&] { return detail::score_runs(estimate(), compared_.linear, truth); });
    };
    std::optional<detail::Runs> runs;
    const auto ours = [&]() -> const detail::Runs& {
      if (!runs) runs = detail::smooth_runs(model, values, run_tolerance);
      return *runs;
    };
    const auto backward = [&]() -> const RunEstimates& {
      if (ours().backward.means.empty())
        throw MethodError("the backward model", {}, "runs too far from the data");
      return ours().backward;
    };
    const std::size_t backward_runs = sums.estimators[backward_slot].runs;
    add(two_filter_slot, [&]() -> const RunEstimates& { return ours().smoothed; });
    add(backward_slot, backward);
    add(rts_slot,
        [&] { return detail::textbook_rts(model, values, assumed_.holds_destination()); });
    add(independent_slot, [&] { return detail::independent_fusion(ours().forward, backward()); });
    attempt(sums.estimators[forward_slot], values.size(), [&] {
      Metrics metrics = detail::score_runs(ours().forward, compared_.linear, truth);
      if (metrics.runs > 0) metrics.nis = innovations(model, values, ours().predicted);
      return metrics;
    });

    const arma::uvec& states = compared_.linear;
    for (std::size_t k = 0; sums.estimators[backward_slot].runs > backward_runs && k < truth.size();
         ++k) {
      const auto add_to = [k](arma::cube& cube, const arma::mat& more) {
        detail::set_slice(cube, k, detail::slice(cube, k) + more);
      };
      add_to(sums.reported_cross_covariance,
             static_cast<double>(values.size()) * runs->cross_covariances[k](states, states));
      add_to(sums.sample_cross_covariance,
             (runs->forward.means[k].rows(states) - truth[k]) *
                 (runs->backward.means[k].rows(states) - truth[k]).t());
    }
  }

  static Consistency innovations(const Model& model, std::span<const arma::mat> values,
                                 const RunEstimates& predicted) {
    Consistency nis;
    for (std::size_t k = 0; k < predicted.means.size(); ++k) {
      const auto [y, h, r] = detail::Present(model.measurement, values, k);
      if (y.is_empty()) continue;
      const detail::Whitener whitener(h * predicted.covariances[k] * h.t() + r,
                                      1e-13 * arma::max(arma::abs(y), 1));
      detail::add_errors(nis, k, predicted.means.size(), y - h * predicted.means[k], whitener);
    }
    return nis;
  }

  const EvaluateOptions& options_;
  detail::Simulator simulator_;
  AssumedModel assumed_;
  std::optional<AssumedModel> free_;
  detail::ComparedStates compared_;
  /// Those that take one run at a time.
  std::vector<Estimator> by_run_;
  bool has_bounds_;
  Evaluation blank_;
  bool shared_;
  std::size_t block_;
};

}  // namespace

const Metrics& Evaluation::operator[](std::string_view name) const {
  const auto found = std::ranges::find(estimators, name, &Metrics::name);
  if (found == estimators.end())
    throw std::out_of_range("there is no estimator " + std::string(name));
  return *found;
}

Interval Evaluation::difference(std::string_view first, std::string_view second,
                                const arma::uvec& rows, double probability) const {
  const detail::WithoutTraps held;
  const auto a = static_cast<std::size_t>(&(*this)[first] - estimators.data());
  const auto b = static_cast<std::size_t>(&(*this)[second] - estimators.data());
  if (a == b) return {0, 0, 0};
  const auto [earlier, later] = std::minmax(a, b);
  const Interval found =
      detail::difference_interval(pairs.at(later * (later - 1) / 2 + earlier), rows, probability);
  return a < b ? found : Interval{-found.value, -found.high, -found.low};
}

double Evaluation::cross_covariance_misfit() const {
  const detail::WithoutTraps held;
  const Metrics& forward = (*this)["forward"];
  const Metrics& backward = (*this)["backward"];
  if (forward.runs == 0 || backward.runs == 0) return arma::datum::nan;
  const auto runs = static_cast<double>(backward.runs);
  std::vector<double> gaps;
  for (arma::uword k = 0; k < times.n_elem; ++k) {
    const arma::mat reported = detail::slice(reported_cross_covariance, k) / runs;
    const arma::mat spread = forward.variances.col(k) * backward.variances.col(k).t() /
                             (runs * static_cast<double>(forward.runs));
    const arma::mat gap = (detail::slice(sample_cross_covariance, k) / runs - reported) /
                          arma::sqrt((spread + arma::square(reported)) / runs);
    for (const arma::uword i : arma::uvec(arma::find(spread > 1e-40))) gaps.push_back(gap[i]);
  }
  return arma::norm(arma::vec(gaps)) / std::sqrt(gaps.size());
}

Evaluation& Evaluation::operator+=(const Evaluation& more) {
  const detail::WithoutTraps held;
  if (estimators.size() != more.estimators.size() ||
      arma::size(sample_cross_covariance) != arma::size(more.sample_cross_covariance)) {
    throw DataError("evaluations", {}, "are of different scenarios");
  }
  for (std::size_t i = 0; i < estimators.size(); ++i) estimators[i] += more.estimators[i];
  pairs.resize(std::max(pairs.size(), more.pairs.size()));
  for (std::size_t i = 0; i < more.pairs.size(); ++i) detail::add_runs(pairs[i], more.pairs[i]);
  if (smoother_bound.is_empty()) {
    filter_bound = more.filter_bound;
    smoother_bound = more.smoother_bound;
  }
  reported_cross_covariance += more.reported_cross_covariance;
  sample_cross_covariance += more.sample_cross_covariance;
  return *this;
}

std::vector<std::string> estimator_names(const Scenario& scenario, const EvaluateOptions& options) {
  const detail::WithoutTraps held;
  const Experiment experiment(scenario, options);
  std::vector<std::string> names;
  for (const Metrics& each : experiment.blank().estimators) names.push_back(each.name);
  return names;
}

Evaluation evaluate(const Scenario& scenario, const EvaluateOptions& options) {
  const detail::WithoutTraps held;
  if (options.runs == 0) throw ModelError("runs", {}, "must be at least 1");
  const Experiment experiment(scenario, options);
  const std::size_t size = experiment.block_size();
  const std::size_t wave = 4 * detail::thread_count(options.threads);
  Evaluation total = experiment.blank();
  for (std::size_t done = 0; done < options.runs;) {
    const std::size_t count = std::min(options.runs - done, wave * size);
    std::vector<Evaluation> blocks((count + size - 1) / size);
    detail::parallel_for(blocks.size(), options.threads,
                         [&](std::size_t i, std::size_t /*worker*/) {
                           blocks[i] = experiment.run_block(options.first_run + done + i * size,
                                                            std::min(size, count - i * size));
                         });
    for (const Evaluation& block : blocks) total += block;
    done += count;
    if (options.progress)
      options.progress(static_cast<double>(done) / static_cast<double>(options.runs));
  }
  experiment.complete(total);
  return total;
}

}  // namespace twofilter
