#include "switching/smooth_modes.hpp"

#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "model/slices.hpp"
#include "switching/bank_input.hpp"
#include "switching/first_guess.hpp"
#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

/// One pass each way, with what is nonlinear linearised about the same estimates for all modes.
class ModePasses {
 public:
  ModePasses(const TimedProblem& problem, const Estimates& about, bool by_sigma_points)
      : problem_(problem),
        set_(*MotionParts::modes(problem.model.motion)),
        about_(about),
        by_sigma_points_(by_sigma_points),
        n_(static_cast<int>(problem.sensing.states())) {}

  Smoothed run(const Prior& prior, const SmoothOptions& options) {
    const arma::uword steps = problem_.times.n_elem;
    Smoothed result;
    result.method = Method::likelihood;
    filter(prior, result);
    const auto prepare = [&](Estimates& estimates) {
      estimates.mean.set_size(n_, steps);
      estimates.covariance.set_size(n_, n_, steps);
    };
    prepare(result);
    if (options.filters) prepare(result.forward);
    result.mode_probabilities.set_size(set_.modes().size(), steps);
    BackwardBank backward(banks_.back());
    const WhiteScalars none;
    Bank smoothed = banks_.back();
    std::optional<Bank> left_out = predicted(steps - 1);
    for (arma::uword k = steps; k-- > 0;) {
      check_interruption();
      if (options.filters) put(banks_.back(), k, result.forward);
      put(left_out ? best_explanation(*std::move(left_out), k) : smoothed, k, result);
      for (int j = 0; j < smoothed.size(); ++j)
        result.mode_probabilities.at(j, k) = smoothed.probability(j);
      if (k == 0) break;
      left_out = predicted(k - 1);
      for (int part = set_.parts(dt(k)), last = part; part > 0; --part) {
        banks_.pop_back();
        smoothed = backward.step_back(part == last ? scalars(k) : none, move(k, part - 1),
                                      banks_.back(), set_.widest_after(times_by_step_[k - 1]),
                                      part == 1 && left_out ? &*left_out : nullptr);
      }
    }
    if (!result.mean.is_finite() || !result.covariance.is_finite())
      throw MethodError("model", {}, "its numbers overflow");
    return result;
  }

 private:
  [[nodiscard]] double dt(arma::uword k) const {
    return k > 0 ? problem_.times[k] - problem_.times[k - 1] : 0;
  }

  void put(const Bank& bank, arma::uword k, Estimates& to) const {
    bank.moments(n_, to.mean.colptr(k), to.covariance.slice_memptr(k));
  }

  /// Only if measurements are to be judged.
  [[nodiscard]] std::optional<Bank> predicted(arma::uword k) const {
    return predicted_.empty() ? std::nullopt : std::optional(predicted_[k]);
  }

  /// A measurement is judged by taking it out of its estimate again, which only a single Gaussian
  /// allows. So this gives the one mode, of a bank that lacks it, which explains it best.
  Bank best_explanation(Bank bank, arma::uword k) {
    constexpr double for_tails = 3;  // a mixture has heavier ones than its moments show
    bank.widen(for_tails);
    bank.update(scalars(k));
    int best = 0;
    for (int j = 1; j < bank.size(); ++j)
      best = bank.probability(j) > bank.probability(best) ? j : best;
    bank.keep([&](int j) { return j == best; });
    return bank;
  }

  void filter(const Prior& prior, Smoothed& result) {
    // Merging modes costs far more than this, so the option `tolerance` has no say.
    constexpr double most_rounding = 1e-3;
    const Bank start(set_.first_probabilities(), prior.mean,
                     triangular_factor(prior.covariance, {"prior.covariance"}));
    std::size_t times = 0;
    double last_time = -HUGE_VAL;
    banks_.reserve(problem_.times.n_elem);
    for (arma::uword k = 0; k < problem_.times.n_elem; ++k) {
      check_interruption();
      at_step(k, [&] {
        for (int part = 0; part < set_.parts(dt(k)); ++part)
          banks_.push_back((k > 0 ? banks_.back() : start).advanced(move(k, part)));
        if (problem_.judges_measurements) predicted_.push_back(banks_.back());
        const bool is_new_time = !scalars(k).values.empty() &&
                                 problem_.times[k] > std::exchange(last_time, problem_.times[k]);
        times += is_new_time ? 1 : 0;
        times_by_step_.push_back(times);
        const BankFit fit = banks_.back().update(scalars_, set_.widest_after(times - 1));
        result.log_likelihood += fit.log_likelihood;
        result.rounding_error =
            std::max(result.rounding_error, small::epsilon<double> * fit.stiffness);
      });
      if (result.rounding_error <= most_rounding) continue;
      throw MethodError(
          "model", k,
          "the prediction is too wide beside the measurement for modes to be weighed; "
          "leave out a prior that is meant to say nothing");
    }
  }

  [[nodiscard]] About about_step(arma::uword k) {
    if (by_sigma_points_) spread_ = small::from_arma(slice(about_.covariance, k));
    return {about_.mean.colptr(about_.mean.n_cols > 1 ? k : 0),
            by_sigma_points_ ? &spread_ : nullptr};
  }

  /// Over one of the parts of the time before step k.
  const BankMove& move(arma::uword k, int part) {
    const int parts = set_.parts(dt(k));
    const double length = dt(k) / parts;
    if (length == move_length_ && is_linear_) return move_;
    move_length_ = length;
    arma::vec state;
    move_ = mode_move(problem_.model, problem_.sensing, length, [&](int mode) {
      About where = about_step(k > 0 ? k - 1 : 0);
      if (part == 0) return where;
      const LinearStep step = problem_.dynamics().mode_step(mode, part * length, where.state);
      state = small::to_arma(step.matrix) * arma::vec(where.state, n_) +
              arma::vec(step.offset.data(), n_);
      where.state = state.memptr();
      return where;
    });
    return move_;
  }

  const WhiteScalars& scalars(arma::uword k) {
    scalars_.rows.clear();
    scalars_.values.clear();
    scalars_.log_scale = 0;
    for (std::size_t s = 0; const SensorSpan& span : problem_.sensing.spans()) {
      const SensorReport report{s++, problem_.times[k],
                                problem_.measurements.colptr(k) + span.first,
                                problem_.facts_at(span, k)};
      if (any_present(report.values, span.count))
        add_scalars(problem_.sensing, report, about_step(k), n_, scalars_);
    }
    return scalars_;
  }

  const TimedProblem& problem_;
  const ModeSet& set_;
  const Estimates& about_;
  bool by_sigma_points_;
  int n_;
  bool is_linear_ = set_.is_linear();
  /// After each part of each step.
  std::vector<Bank> banks_;
  std::vector<Bank> predicted_;
  /// How many different times have had measurements, up to each step.
  std::vector<std::size_t> times_by_step_;
  BankMove move_;
  double move_length_ = -1;
  WhiteScalars scalars_;
  small::Dense spread_{0, 0};
};

void check_mode_options(const TimedProblem& problem, const SmoothOptions& options) {
  if (!problem.model.waypoints.empty())
    throw ModelError("destination", {}, "cannot be used with modes");
  for (const auto& [asked, option] : {std::pair{options.lag_one_covariance, "lag_one_covariance"},
                                      {options.innovations, "innovations"},
                                      {options.disturbances, "disturbances"}}) {
    if (asked) throw ModelError(option, {}, "cannot be had with modes");
  }
  if (options.method == Method::equivalent) {
    throw MethodError("method", {},
                      "modes have no one backward model, so they take the likelihood form");
  }
}

}  // namespace

Smoothed smooth_modes(const TimedProblem& problem, const SmoothOptions& options,
                      const IterationOptions& iteration) {
  const ModeSet& set = *MotionParts::modes(problem.model.motion);
  const auto with_first_probabilities = [&](Smoothed result) {
    result.mode_probabilities = arma::repmat(set.first_probabilities(), 1, problem.times.n_elem);
    return result;
  };
  if (set.modes().size() == 1)
    return with_first_probabilities(smooth_in_mode(problem, 0, options, iteration));
  check_mode_options(problem, options);

  const bool is_linear = set.is_linear() && problem.sensing.is_linear();
  Smoothed rough;
  rough.mean = problem.start.is_empty() ? arma::zeros(problem.sensing.states()) : problem.start;
  Prior prior = problem.prior;
  if (has_diffuse(prior) || (!is_linear && problem.start.is_empty())) {
    rough = smooth_in_best_mode(problem, iteration);
    if (!rough.covariance.is_finite()) return with_first_probabilities(std::move(rough));
    prior = prior_near(problem, rough);
    if (!problem.start.is_empty()) rough.mean = problem.start;
  }

  Smoothed result = ModePasses(problem, rough, false).run(prior, options);
  for (const bool by_sigma_points : {false, true}) {
    if (is_linear || problem.judges_measurements || (by_sigma_points && !problem.sigma_points))
      break;
    result = settle(std::move(result), iteration, [&](const Estimates& about) {
      return ModePasses(problem, about, by_sigma_points).run(prior, options);
    });
  }
  result.ambiguity = rough.ambiguity;
  for (arma::uword i = 0; i < problem.prior.diffuse.size(); ++i) {
    if (problem.prior.diffuse[i])
      result.log_likelihood += std::log(2 * std::numbers::pi * prior.covariance(i, i)) / 2;
  }
  if (!options.covariance) result.covariance.reset();
  return result;
}

}  // namespace twofilter::detail
