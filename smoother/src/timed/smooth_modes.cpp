#include "timed/smooth_modes.hpp"

#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "model/slices.hpp"
#include "steps/no_prior.hpp"
#include "switching/bank_input.hpp"
#include "system/interruption.hpp"
#include "timed/more_steps.hpp"
#include "timed/single_mode.hpp"

namespace twofilter::detail {
namespace {

/// One pass each way, with what is nonlinear linearised about the same estimates for all modes.
class ModePasses {
 public:
  ModePasses(const TimedProblem& problem, const Estimates& about, bool by_sigma_points)
      : problem_(problem),
        model_(problem.model),
        about_(about),
        by_sigma_points_(by_sigma_points),
        n_(static_cast<int>(problem.model.states())) {}

  Smoothed run(const Prior& prior, const SmoothOptions& options) {
    const arma::uword steps = problem_.times.n_elem;
    Smoothed result;
    result.method = Method::likelihood;
    problem_.spend_pass();
    filter(prior, options.innovations, result);
    const auto prepare = [&](Estimates& estimates) {
      estimates.mean.set_size(n_, steps);
      estimates.covariance.set_size(n_, n_, steps);
    };
    prepare(result);
    if (options.filters) prepare(result.forward);
    result.mode_probabilities.set_size(model_.modes(), steps);
    BackwardBank backward(banks_.back());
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
      banks_.pop_back();
      smoothed = backward.step_back(scalars(k), move(k), banks_.back(),
                                    widest_after(model_, times_by_step_[k - 1]),
                                    left_out ? &*left_out : nullptr);
    }
    if (!result.mean.is_finite() || !result.covariance.is_finite())
      throw MethodError("model", {}, "its numbers overflow");
    return result;
  }

 private:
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

  void filter(const Prior& prior, bool innovations, Smoothed& result) {
    // Merging modes costs far more than this, so the option `tolerance` has no say.
    constexpr double most_rounding = 1e-3;
    const Bank start(problem_.first_probabilities, prior.mean,
                     triangular_factor(prior.covariance, {"prior.covariance"}));
    std::size_t times = 0;
    double squares = 0;
    double last_time = -HUGE_VAL;
    banks_.reserve(problem_.times.n_elem);
    for (arma::uword k = 0; k < problem_.times.n_elem; ++k) {
      check_interruption();
      at_step(k, [&] {
        banks_.push_back((k > 0 ? banks_.back() : start).advanced(move(k)));
        if (problem_.judges_measurements) predicted_.push_back(banks_.back());
        if (innovations) put_innovation(banks_.back(), k, result.innovations);
        const bool is_new_time = !scalars(k).values.empty() &&
                                 problem_.times[k] > std::exchange(last_time, problem_.times[k]);
        times += is_new_time ? 1 : 0;
        times_by_step_.push_back(times);
        const BankFit fit = banks_.back().update(scalars_, widest_after(model_, times - 1));
        result.log_likelihood += fit.log_likelihood;
        squares += fit.squares;
        result.rounding_error =
            std::max(result.rounding_error, small::epsilon<double> * fit.stiffness);
      });
      if (result.rounding_error <= most_rounding) continue;
      throw MethodError(
          "model", k,
          "the prediction is too wide beside the measurement for modes to be weighed; "
          "leave out a prior that is meant to say nothing");
    }
    const FitSums fit{squares, problem_.fit_of(result).freedom};
    result.misfit = fit.figure();
    result.note = fit.note();
  }

  [[nodiscard]] About about_step(arma::uword k) {
    if (by_sigma_points_) spread_ = small::from_arma(slice(about_.covariance, k));
    return {about_.mean.colptr(about_.mean.n_cols > 1 ? k : 0),
            by_sigma_points_ ? &spread_ : nullptr};
  }

  /// Into step k.
  const BankMove& move(arma::uword k) {
    const Interval interval = problem_.interval_before(k);
    if (interval.length() == move_length_ && model_.has_linear_motion() && model_.moves_freely())
      return move_;
    move_length_ = interval.length();
    const About about = about_step(k > 0 ? k - 1 : 0);
    move_ = bank_move(model_, interval.length(),
                      [&](int mode) { return model_.step(interval, about, mode); });
    return move_;
  }

  const WhiteScalars& scalars(arma::uword k) {
    scalars_.rows.clear();
    scalars_.values.clear();
    scalars_.log_scale = 0;
    problem_.for_each_reading(k, [&](const Reading& reading) {
      add_scalars(model_, reading, about_step(k), linear_, scalars_);
    });
    return scalars_;
  }

  /// From the mean and the covariance of the prediction over all modes.
  void put_innovation(const Bank& predicted, arma::uword k, Estimates& to) {
    const arma::uword m = problem_.measurements.n_rows;
    to.mean.resize(m, problem_.times.n_elem);
    to.covariance.resize(m, m, problem_.times.n_elem);
    arma::vec mean(n_);
    arma::mat covariance(n_, n_);
    predicted.moments(n_, mean.memptr(), covariance.memptr());
    arma::mat rows(m, n_);
    arma::mat noise(m, m, arma::fill::zeros);
    for (std::size_t s = 0; const SensorSpan& span : problem_.sensing.spans()) {
      const double* values = problem_.measurements.colptr(k) + span.first;
      const arma::span own(span.first, span.first + span.count - 1);
      const Reading reading{s++, span.count, problem_.times[k], values, problem_.facts_at(span, k)};
      if (!any_present(values, span.count) && !problem_.sensing.is_linear(reading.sensor)) {
        rows.rows(own).zeros();
        noise(own, own) = arma::mat(reading.facts + fact::noise, span.count, span.count);
        continue;
      }
      model_.linearise(reading, about_step(k), linear_);
      rows.rows(own) = small::to_arma(linear_.rows);
      noise(own, own) = small::to_arma(linear_.noise);
      to.mean(own, k) = arma::vec(linear_.values.data(), span.count) - rows.rows(own) * mean;
    }
    to.mean.col(k).replace(arma::datum::nan, 0);
    set_slice(to.covariance, k, arma::symmatl(rows * covariance * rows.t() + noise));
  }

  const TimedProblem& problem_;
  const StepModel& model_;
  const Estimates& about_;
  bool by_sigma_points_;
  int n_;
  /// After each step.
  std::vector<Bank> banks_;
  std::vector<Bank> predicted_;
  /// How many different times have had measurements, up to each step.
  std::vector<std::size_t> times_by_step_;
  BankMove move_;
  double move_length_ = -1;
  WhiteScalars scalars_;
  LinearReading linear_;
  small::Dense spread_{0, 0};
};

/// From the first times alone, as a stream has them, or from as many more as determine the start.
Solution smooth_start(const TimedProblem& problem, const IterationOptions& iteration) {
  for (std::size_t wanted = starting_times;; wanted *= 2) {
    arma::uword steps = 0;
    double last = -HUGE_VAL;
    for (std::size_t times = 0; steps < problem.times.n_elem; ++steps) {
      const bool measures =
          any_present(problem.measurements.colptr(steps), problem.measurements.n_rows);
      if (problem.times[steps] > last && times == wanted) break;
      if (measures && problem.times[steps] > std::exchange(last, problem.times[steps])) ++times;
    }
    const arma::vec times = problem.times.head(steps);
    const arma::mat values = problem.measurements.head_cols(steps);
    TimedProblem head(problem.model, times, values);
    static_cast<ProblemSettings&>(head) = problem;
    head.start.reset();
    head.facts = problem.facts.head_cols(std::min(steps, problem.facts.n_cols));
    try {
      return smooth_in_best_mode(head, iteration);
    } catch (const Error&) {
      if (steps == problem.times.n_elem) throw;
    }
  }
}

/// With one mode to a step.
Solution smooth_parts(const TimedProblem& problem, const SmoothOptions& options,
                      const IterationOptions& iteration) {
  const StepModel& model = problem.model;
  const auto with_first_probabilities = [&](Solution result) {
    result.mode_probabilities = arma::repmat(problem.first_probabilities, 1, problem.times.n_elem);
    return result;
  };
  if (model.modes() == 1)
    return with_first_probabilities(smooth_in_mode(problem, 0, options, iteration));

  const bool is_diffuse = has_diffuse(problem.prior);
  const bool has_only_start = !problem.start.is_empty() && !problem.searches;
  Solution rough;
  rough.mean = arma::zeros(model.states());
  if (model.is_linear() ? is_diffuse : is_diffuse || !has_only_start) {
    rough = (model.is_linear() ? smooth_start : smooth_in_best_mode)(problem, iteration);
    if (!rough.covariance.is_finite()) return with_first_probabilities(std::move(rough));
  }
  const Prior prior =
      is_diffuse
          ? stand_in(problem.prior, guess_from(model, rough, problem.times.head(rough.mean.n_cols),
                                               arma::ones(model.own_states())))
          : problem.prior;
  if (model.is_linear()) rough.mean = arma::zeros(model.states());
  if (has_only_start) rough.mean = problem.start;

  Solution result{ModePasses(problem, rough, false).run(prior, options), rough.has_rival};
  for (const bool by_sigma_points : {false, true}) {
    if (model.is_linear() || problem.judges_measurements ||
        (by_sigma_points && !problem.sigma_points))
      break;
    settle(problem, result, iteration, [&](const Estimates& about) {
      return ModePasses(problem, about, by_sigma_points).run(prior, options);
    });
  }
  result.ambiguity = rough.ambiguity;
  result.log_likelihood += diffuse_correction(problem.prior, prior);
  if (is_diffuse) result.stand_in = prior;
  return result;
}

}  // namespace

Solution smooth_modes(const TimedProblem& problem, const SmoothOptions& options,
                      const IterationOptions& iteration) {
  std::vector<double> between;
  for (arma::uword k = 1; k < problem.times.n_elem; ++k) {
    const Interval interval = problem.interval_before(k);
    for (int part = 1, count = problem.model.parts(interval); part < count; ++part)
      between.push_back(interval.part(part, count).from);
  }
  if (between.empty()) return smooth_parts(problem, options, iteration);

  MoreSteps more(problem, between);
  // A given path says nothing of the way through a gap, so other starts are needed too.
  more.problem().searches = more.problem().searches || !problem.model.has_linear_motion();
  Solution result =
      more.renumbering_errors([&] { return smooth_parts(more.problem(), options, iteration); });
  result.within.resize(problem.times.n_elem);
  for (arma::uword k = 1; k < problem.times.n_elem; ++k) {
    for (arma::uword at = more.given()[k - 1] + 1; at < more.given()[k]; ++at) {
      result.within[k].insert(result.within[k].end(), result.mean.colptr(at),
                              result.mean.colptr(at) + problem.model.own_states());
    }
  }
  more.keep_given_steps(result);
  return result;
}

}  // namespace twofilter::detail
