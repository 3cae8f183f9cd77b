// Every way to estimate, on models with zeros, repeats, constraints, offsets and diffuse states.
#include <doctest/doctest.h>

#include <map>

#include "support/models.hpp"
#include "support/precise.hpp"
#include "support/structured.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

/// Beyond it, a variance is that of a diffuse state.
constexpr double unknown = 1e45;

arma::mat only_steps(arma::mat measurements, arma::uword first, arma::uword end) {
  measurements.head_cols(first).fill(arma::datum::nan);
  measurements.tail_cols(measurements.n_cols - end).fill(arma::datum::nan);
  return measurements;
}

class StructuredTrial {
 public:
  explicit StructuredTrial(unsigned seed, std::map<std::string, int>& refusals)
      : problem_(structured_problem(seed)),
        model_(problem_.model),
        values_(problem_.measurements),
        expected_(precise_answer(model_, values_)),
        largest_(
            std::max({arma::abs(values_).eval().replace(arma::datum::nan, 1).max(),
                      arma::abs(model_.prior.mean).max(), arma::abs(expected_.mean).max(), 1.0})),
        magnified_(magnified_rounding()),
        step_(seed % values_.n_cols),
        refusals_(refusals) {}

  void run() {
    if (expected_.covariance.max() > unknown) {
      CHECK_THROWS_AS(std::ignore = smooth(model_, values_), DataError);
      return;
    }
    attempt("auto", false, [&] { check_smoother(Method::automatic); });
    attempt("likelihood", false, [&] { check_smoother(Method::likelihood); });
    attempt("equivalent", true, [&] { check_smoother(Method::equivalent); });
    attempt("lag one", false, [&] { check_lag_one(); });
    attempt("forward filter", false, [&] { check_forward_filter(); });
    attempt("batches", false, [&] { check_batches(); });
    if (std::ranges::count(model_.prior.diffuse, true) > 0) return;
    attempt("stream", true, [&] { check_stream(); });
    attempt("backward filter", true, [&] { check_backward_filter(); });
  }

 private:
  /// How far the true means move when the measurements are rounded once more.
  [[nodiscard]] double magnified_rounding() const {
    const arma::mat rounded =
        values_ %
        (1 + arma::datum::eps * arma::sign(Random(0).normal(values_.n_rows, values_.n_cols)));
    return arma::abs(precise_answer(model_, rounded).mean - expected_.mean).max();
  }

  template <class Check>
  void attempt(const std::string& what, bool may_refuse, Check check) {
    INFO(what);
    try {
      check();
    } catch (const Error& error) {
      ++refusals_[what + ", " + error.field()];
      if (!(may_refuse || magnified_ > 1e-6 * largest_) ||
          dynamic_cast<const MethodError*>(&error) == nullptr)
        FAIL_CHECK(std::string(error.what()));
    }
  }

  static arma::vec deviations(const Estimates& estimates, arma::uword k) {
    return arma::sqrt(arma::abs(estimates.covariance.slice(k).diag()));
  }

  /// A mean may also be off by what the rounding of the largest input comes to.
  [[nodiscard]] bool mean_agrees(const arma::vec& mean, const Estimates& expected, arma::uword k,
                                 double share = 1e-7) const {
    const double largest = std::max(largest_, arma::abs(expected.mean).max());
    const arma::vec allowed = share * deviations(expected, k) + 1e-11 * largest +
                              100 * (expected_.largest_miss + magnified_);
    return arma::all(arma::abs(mean - expected.mean.col(k)) <= allowed);
  }

  /// Each deviation may be off by a share of itself, and a zero by a trace.
  [[nodiscard]] bool covariance_agrees(const arma::mat& actual, const arma::mat& expected,
                                       const arma::vec& rows, const arma::vec& columns,
                                       double share) const {
    const double trace = 1e-11 + 1e-13 * largest_;
    const arma::mat allowed =
        (rows * (1 + share) + trace) * (columns * (1 + share) + trace).t() - rows * columns.t();
    const arma::mat relevant = arma::conv_to<arma::mat>::from(arma::square(rows) < unknown) *
                               arma::conv_to<arma::mat>::from(arma::square(columns) < unknown).t();
    const arma::uvec where = arma::find(relevant);
    return arma::all(arma::abs(actual(where) - expected(where)) <= allowed(where));
  }

  void check_step(const arma::vec& mean, const arma::mat& covariance, const Estimates& expected,
                  arma::uword k, double share = 1e-7) const {
    const arma::vec sd = deviations(expected, k);
    const bool right = mean_agrees(mean, expected, k, share) &&
                       covariance_agrees(covariance, expected.covariance.slice(k), sd, sd, share) &&
                       arma::all((arma::square(sd) > unknown) == (covariance.diag() > unknown));
    if (right) return;
    const arma::mat table =
        arma::join_rows(mean, mean - expected.mean.col(k), arma::sqrt(covariance.diag()), sd);
    FAIL_CHECK("at step ", k, ", the mean, its error, the deviation and the right one are\n",
               table);
    throw MethodError("wrong", k, "as above");
  }

  void check_all(const Estimates& actual, const Estimates& expected) const {
    for (arma::uword k = 0; k < values_.n_cols; ++k)
      check_step(actual.mean.col(k), actual.covariance.slice(k), expected, k);
  }

  void check_likelihood(double actual) const {
    if (expected_.repeats > 0 && problem_.several_exact) return;
    CHECK(actual == doctest::Approx(expected_.log_likelihood).epsilon(1e-5));
  }

  void check_smoother(Method method) const {
    const Smoothed result = smooth(model_, values_, {.method = method});
    check_all(result, expected_);
    check_likelihood(result.log_likelihood);
  }

  void check_lag_one() const {
    const Smoothed result = smooth(model_, values_, {.lag_one_covariance = true});
    for (arma::uword k = 0; k + 1 < values_.n_cols; ++k) {
      CHECK(covariance_agrees(result.lag_one_covariance.slice(k),
                              expected_.lag_one_covariance.slice(k), deviations(expected_, k + 1),
                              deviations(expected_, k), 1e-7));
    }
  }

  void check_forward_filter() const {
    const ForwardEstimates forward = forward_filter(model_, values_);
    check_all(forward, expected_.filtered);
    check_likelihood(forward.log_likelihood);
    check_likelihood(log_likelihood(model_, values_));
  }

  void check_backward_filter() const {
    const BackwardEstimates backward = backward_filter(model_, values_);
    check_step(backward.mean.col(step_), backward.covariance.slice(step_),
               precise_answer(model_, only_steps(values_, step_ + 1, values_.n_cols)), step_);
    check_all(fuse(forward_filter(model_, values_), backward), expected_);
  }

  void check_batches() const {
    BatchSmoother batch;
    const std::vector<arma::mat> tracks{problem_.others, values_, problem_.others};
    const BatchResult result = batch.smooth({&model_, 1}, tracks)[1];
    if (result.error) std::rethrow_exception(result.error);
    check_all(result, expected_);
    const SharedResult& shared = batch.smooth_shared(model_, Matrices(tracks).values());
    check_all({shared.means.slice(1), shared.covariance}, expected_);
  }

  /// A stream promises only 1e-4 deviations.
  void check_stream() const {
    const arma::uword steps = values_.n_cols;
    const arma::uword lag = step_ / 2;
    FixedLagStepSmoother stream(model_, lag);
    for (arma::uword k = 0; k < steps; ++k) {
      stream.push(values_.col(k));
      if (k != step_) continue;
      check_step(stream.matured()[0].mean, stream.matured()[0].covariance,
                 precise_answer(model_, only_steps(values_, 0, k + 1)), k - lag, 1e-4);
    }
    stream.flush();
    for (const TimedEstimate& estimate : stream.matured())
      check_step(estimate.mean, estimate.covariance, expected_, estimate.index, 1e-4);
    check_likelihood(stream.log_likelihood());
  }

  StructuredProblem problem_;
  const Model& model_;
  const arma::mat& values_;
  PreciseAnswer expected_;
  double largest_;
  double magnified_;
  arma::uword step_;  // the one that the costlier checks look at
  std::map<std::string, int>& refusals_;
};

}  // namespace

TEST_CASE("the forward filter determines diffuse states whose noises lie far apart") {
  const Model model{.prior = {.mean = arma::zeros(3),
                              .covariance = arma::eye(3, 3),
                              .diffuse = {true, true, true}},
                    .transition = {.matrix = {{1, 1, 0.5}, {0, 1, 1}, {0, 0, 1}},
                                   .noise = arma::mat(arma::zeros(3, 3))},
                    .measurement = {.matrix = arma::mat(arma::eye(3, 3)),
                                    .noise = arma::mat(arma::diagmat(arma::vec{0x1p-80, 0, 1}))}};
  const ForwardEstimates forward =
      forward_filter(model, {{1.75, 0.125}, {-0.75, -2.5}, {-3, -3.125}});
  CHECK(forward.mean(2, 0) == doctest::Approx(-3));
  CHECK(forward.covariance(2, 2, 0) == doctest::Approx(1));
}

TEST_CASE("structured models get the right answer, or where allowed a refusal") {
  const std::vector<unsigned> all_seeds = seeds(1000 / slowness);
  std::map<std::string, int> refusals;
  for (const unsigned seed : all_seeds) {
    CAPTURE(seed);
    StructuredTrial(seed, refusals).run();
  }
  for (const auto& refusal : refusals) {
    MESSAGE("refused by ", refusal.first, ": ", refusal.second, " of ", all_seeds.size());
    // `fuse` alone has no higher precision to turn to.
    if (!refusal.first.ends_with("fuse")) CHECK(refusal.second <= all_seeds.size() / 20);
  }
}

}  // namespace twofilter::test
