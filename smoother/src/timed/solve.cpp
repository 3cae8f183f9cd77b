// Where to start the descent, and which of its results to believe. They are judged by their
// likelihood and not by their cost, since a path through a sensor fits any bearing.
#include <random>

#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "model/draws.hpp"
#include "steps/no_prior.hpp"
#include "system/interruption.hpp"
#include "timed/alignment.hpp"
#include "timed/geometry.hpp"
#include "timed/linearisation.hpp"
#include "timed/mirrors.hpp"
#include "timed/open_heading.hpp"
#include "timed/smooth_modes.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

/// By so much of the log-likelihood, one path is a thousand times as likely as another.
constexpr double decisive_ratio = 6.9;

struct Candidate {
  Smoothed result;
  bool is_open;
  bool is_mirror_image;
  bool is_underground;
  std::size_t number;

  /// The likelihood of a descent that has not settled is only that of where it was heading. Of
  /// two that are as likely, the one above the ground stays, or else the first.
  [[nodiscard]] std::pair<bool, double> merit() const {
    constexpr double unsettled = 10;
    constexpr double later = 1e-3;
    return {!is_open, result.log_likelihood - (result.converged ? 0 : unsettled) -
                          (is_underground ? decisive_ratio : 0) -
                          later * static_cast<double>(number)};
  }
};

Solution left_open(Smoothed result, std::string why) {
  result.covariance.zeros();
  for (arma::uword i = 0; i < result.covariance.n_rows; ++i)
    result.covariance.tube(i, i).fill(arma::datum::inf);
  result.converged = false;
  result.ambiguity = std::move(why);
  return {std::move(result)};
}

/// Elsewhere, what is open depends on the path.
bool can_leave_states_open(const TimedProblem& problem) {
  const StepModel& model = problem.model;
  return model.mode_set() == nullptr &&
         (model.is_linear() ||
          (model.has_linear_planar_motion() && Geometry(problem).leaves_one_path()));
}

class Search {
 public:
  Search(const TimedProblem& problem, const SmoothOptions& options,
         const IterationOptions& iteration)
      : problem_(problem),
        geometry_(problem),
        options_(options),
        iteration_(iteration),
        count_(count_present(problem.measurements)) {}

  Solution run() {
    if (const auto symmetry = geometry_.symmetry()) {
      const TimedProblem wide =
          widened(place_aside(problem_, reach_of(problem_)), reach_of(problem_));
      return left_open(smooth_about(wide, triangulated_start(problem_).path, options_), *symmetry);
    }
    if (!problem_.start.is_empty()) attempt([&] { return Start{problem_.start}; });
    if (has_attitude(problem_.model.motion())) return run_with_attitude();
    // The prior's path under a user's motion can leave the measurements far behind.
    const bool own_motion = problem_.model.motion().kind() == MotionKind::function;
    const bool filters_first = own_motion && !has_diffuse(problem_.prior);
    if (filters_first) attempt([&] { return filtered_start(problem_, problem_.prior); });
    if (!(own_motion && is_good())) attempt([&] { return triangulated_start(problem_); });
    const bool has_prior = std::ranges::count(problem_.prior.diffuse, true) <
                               static_cast<std::ptrdiff_t>(problem_.model.motion().states()) &&
                           problem_.has_prior;
    if (has_prior && !((geometry_.fixes_position() || own_motion) && is_good()))
      attempt([&] { return prior_start(problem_); });
    // A filter also follows an angle that spins, which no path from elsewhere does.
    // And it follows a geodesic, where the chart is far from flat.
    const bool may_be_astray =
        !geometry_.leaves_one_path() || (problem_.model.earth() != nullptr && !is_good());
    if (!filters_first && may_be_astray && !fits())
      attempt([&] { return filtered_start(problem_, first_law()); });
    if (has_diffuse(problem_.prior) && (own_motion || !geometry_.fixes_position()))
      try_scattered_starts();
    if (!problem_.is_rough && !geometry_.leaves_one_path() && !has_diffuse(problem_.prior))
      try_parts_of_prior();
    if (candidates_.empty()) std::rethrow_exception(failure_);
    try_mirror_image();
    return conclusion();
  }

 private:
  /// Beyond this many times their number, the misses of the measurements show a wrong path.
  static constexpr double plausible_cost = 3;
  /// By so many deviations, the squares of the innovations may exceed their number.
  static constexpr double by_chance = 3;
  /// Paths this many deviations apart are two answers, unless one is decisively likelier.
  static constexpr double distinct = 3;

  Solution run_with_attitude() {
    if (!has_open_attitude(problem_.prior) && !fits())
      attempt([&] { return filtered_start(problem_, first_law()); });
    if (!fits()) attempt([&] { return aligned_start(problem_); });
    if (candidates_.empty()) std::rethrow_exception(failure_);
    Solution result = conclusion();
    if (!result.covariance.is_finite()) return result;
    const arma::vec doubts = heading_doubts(problem_, result.mean);
    for (arma::uword k = 0; k < doubts.n_elem; ++k)
      add_heading_doubt(doubts[k], result.mean.colptr(k), result.covariance.slice_memptr(k),
                        result.mean.n_rows);
    if (doubts.max() < uniform_angle_sd) return result;
    result.has_rival = true;
    result.ambiguity = open_heading_note;
    return result;
  }

  [[nodiscard]] TimedProblem widened(const arma::vec3& place, double reach) const {
    TimedProblem wide = problem_;
    wide.prior = wide_prior(problem_, place, reach);
    return wide;
  }

  [[nodiscard]] const Candidate& best() const {
    return *std::ranges::max_element(candidates_, {}, &Candidate::merit);
  }

  [[nodiscard]] bool is_good() const {
    return !candidates_.empty() && best().result.converged && !best().is_open &&
           sensor_cost(problem_, best().result.mean) <= plausible_cost * (count_ + 10);
  }

  /// A stricter test, which a path also fails if the model's noise is only somewhat too small.
  [[nodiscard]] bool fits() const {
    return !candidates_.empty() && best().result.converged && !best().is_open &&
           !problem_.fit_of(best().result).exceeds(by_chance);
  }

  /// The prior, with what its first measurements show in place of any diffuse states.
  [[nodiscard]] Prior first_law() const {
    std::vector<Reading> readings;
    double interval = 0;
    for (arma::uword k = 0; k < std::min<arma::uword>(problem_.times.n_elem, starting_times); ++k) {
      problem_.for_each_reading(k, [&](const Reading& each) { readings.push_back(each); });
      interval = std::max(interval, problem_.interval_before(k).length());
    }
    return stand_in(problem_.prior, guess_from(problem_.model, readings, interval));
  }

  /// A poor start can make a sound model fail, so an error counts only if every start has one.
  template <class MakeStart>
  void attempt(MakeStart start, bool is_mirror_image = false) {
    const auto work = [&] {
      Smoothed result = descend(problem_, start(), options_, iteration_);
      const bool is_open = geometry_.reaches_sensor(result);
      const bool is_underground = geometry_.is_underground(result.mean);
      candidates_.push_back(
          {std::move(result), is_open, is_mirror_image, is_underground, candidates_.size()});
    };
    succeeds(work, &failure_);
  }

  /// A filter goes astray where the functions bend across its prior. So others start from narrow
  /// priors, drawn from that one, and the descent follows any that fits better than those before.
  void try_parts_of_prior() {
    constexpr int most_parts = 24;
    constexpr double narrowing = 3;
    const Prior& prior = problem_.prior;
    const arma::mat factor = triangular_factor(prior.covariance, {"prior.covariance"});
    Draws draws(1);
    double likeliest = -HUGE_VAL;
    for (int i = 0; i < most_parts && !fits(); ++i) {
      const Prior part{prior.mean + factor * draws.normal(factor.n_cols),
                       prior.covariance / (narrowing * narrowing)};
      std::optional<Start> start;
      succeeds([&] { start = filtered_start(problem_, part); });
      if (!start || !(start->log_likelihood > likeliest + decisive_ratio)) continue;
      likeliest = start->log_likelihood;
      attempt([&] { return *start; });
    }
  }

  /// At rest, at places of every scale. A wide prior about each keeps the first steps defined.
  void try_scattered_starts() {
    constexpr std::array scales{1.0, 1e2, 1e4, 1e1, 1e3, 1e5, 1e-1, 1e6};
    constexpr int per_scale = 3;
    constexpr double rough_tolerance = 1e-3;
    std::minstd_rand random;  // NOLINT(cert-msc32-c,cert-msc51-cpp): the same every time
    const auto draw = [&] {
      return 2 * static_cast<double>(random()) / std::minstd_rand::max() - 1;
    };
    const std::size_t count = (geometry_.has_own_sensor() || problem_.model.motion().axes() == 0
                                   ? per_scale * scales.size()
                                   : per_scale);
    for (std::size_t i = 0; i < count && !is_good(); ++i) {
      const double reach = reach_of(problem_) * scales.at(i % scales.size());
      const arma::vec3 place = place_aside(problem_, reach) + reach * arma::vec3().imbue(draw);
      attempt([&] {
        const TimedProblem wide = widened(place, reach);
        return Start{descend(wide, prior_start(wide), {.tolerance = rough_tolerance},
                             {iteration_.most, 1e-1})
                         .mean};
      });
    }
  }

  void try_mirror_image() {
    // Sensors that lie only nearly in a plane give an image that misses, and yet leads to a fit.
    constexpr double worth_trying = 1e3;
    constexpr int most_rounds = 4;
    for (int round = 0; round < most_rounds; ++round) {
      const Smoothed before = best().result;
      for (const arma::mat& image : mirror_images(problem_, geometry_, before)) {
        if (!is_good() || sensor_cost(problem_, image) <= worth_trying * count_)
          attempt([&] { return Start{image}; }, true);
      }
      if (in_deviations(best().result.mean - before.mean, best().result) <= distinct) return;
    }
  }

  [[nodiscard]] Solution conclusion() const {
    const Candidate& chosen = best();
    if (chosen.is_open) {
      return left_open(chosen.result,
                       "the bearings leave the range open: for all that they and the prior tell, "
                       "the target may be at the sensor");
    }
    Solution result{chosen.result};
    if (geometry_.ends_at_sensor(result)) {
      result.ambiguity =
          "the path ends within its own error of a sensor of angles, where any angle fits, so the "
          "range may be far greater than it claims";
    }
    for (const Candidate& other : candidates_) {
      if (other.is_open || other.result.log_likelihood < result.log_likelihood - decisive_ratio ||
          in_deviations(other.result.mean - result.mean, result) <= distinct)
        continue;
      result.has_rival = true;
      result.ambiguity =
          other.is_mirror_image || chosen.is_mirror_image
              ? "the mirror image of this path, on the other side of the sensors, "
                "fits as well; a prior would settle which it is"
              : "another path fits as well as this one; a prior would settle which it is";
    }
    return result;
  }

  const TimedProblem& problem_;
  Geometry geometry_;
  const SmoothOptions& options_;
  const IterationOptions& iteration_;
  double count_;  // of the measurements
  std::vector<Candidate> candidates_;
  std::exception_ptr failure_;
};

}  // namespace

Solution solve(const TimedProblem& problem, const SmoothOptions& options,
               const IterationOptions& iteration) {
  const StepModel& model = problem.model;
  if (options.open_states && !can_leave_states_open(problem)) {
    throw ModelError(
        "open_states", {},
        "is for linear models without modes, or a linear motion whose sensors fix the position");
  }
  if (model.mode_set() != nullptr) return smooth_modes(problem, options, iteration);
  if (!problem.waypoints.empty() && problem.waypoints.back().step >= problem.times.n_elem) {
    throw ModelError("destination.step", {},
                     "lies beyond the last time; add times without measurements");
  }
  if (model.is_linear())
    return {smooth_about(problem, arma::zeros(model.states(), problem.times.n_elem), options)};

  SmoothOptions each = options;
  each.covariance = true;
  Solution result = problem.start.is_empty() || problem.searches
                        ? Search(problem, each, iteration).run()
                        : Solution{descend(problem, {problem.start}, each, iteration)};
  if (!problem.sigma_points || !result.covariance.is_finite()) return result;
  LinearisedProblem linear(problem);
  settle(problem, result, iteration, [&](const Estimates& about) {
    linear.about(about.mean, &about.covariance);
    return linear.smooth(each);
  });
  return result;
}

}  // namespace twofilter::detail
