// The smoother against the dense answer on random models, by every method and on every target.
#include <doctest/doctest.h>

#include <set>

#include "linear/tasks.hpp"
#include "support/dense.hpp"
#include "support/models.hpp"
#include "support/precise.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

struct Problem {
  Model model;
  arma::mat measurements;
};

class ProblemMaker {
 public:
  explicit ProblemMaker(unsigned seed)
      : random_(seed),
        n_(1 + seed % 12),
        m_(random_.between(1, 4)),
        steps_(random_.between(1, std::min(24, 60 / static_cast<int>(n_)))),
        exact_(random_.chance(0.2)),
        radius_(random_.chance(0.6) ? 0.9 : 1.7),
        state_groups_(groups(n_, random_.chance(0.3) ? random_.between(2, 5) : 1)),
        component_groups_(groups(m_, static_cast<int>(state_groups_.max()) + 1)) {}

  Problem make() {
    Model model;
    model.prior = {random_.coarse(n_, 1), covariance(state_groups_, 0)};
    if (random_.chance(0.1)) model.prior.covariance *= 1U << 20U;
    model.transition = {per_step(steps_ - 1, [&] { return transition(); }),
                        per_step(steps_ - 1, [&] { return covariance(state_groups_, 0); }),
                        offsets(n_, steps_ - 1)};
    model.measurement = {
        per_step(steps_, [&] { return split(random_.coarse(m_, n_), component_groups_); }),
        per_step(steps_, [&] { return measurement_noise(); }), offsets(m_, steps_)};

    // Data that stay put while an unstable prior runs away are what costs digits.
    arma::mat measurements = exact_ || random_.chance(0.5)
                                 ? draw_measurements(random_, model, steps_)
                                 : random_.normal(m_, steps_);
    const double missing = random_.chance(0.5) ? random_.uniform(0, 0.6) : 0;
    for (double& value : measurements) value = random_.chance(missing) ? arma::datum::nan : value;
    return {model, measurements};
  }

  arma::vec units(arma::uword count) {
    const double decades = random_.chance(0.5) ? 8 : 0;
    arma::vec result(count);
    for (double& unit : result) unit = std::pow(10.0, decades * random_.uniform(-1, 1));
    return result;
  }

 private:
  arma::uvec groups(arma::uword size, int count) {
    arma::uvec result(size);
    for (arma::uword& group : result) group = random_.between(0, count - 1);
    return result;
  }

  /// Clears the entries that would tie one group to another.
  static arma::mat split(arma::mat matrix, const arma::uvec& rows, const arma::uvec& columns) {
    for (arma::uword i = 0; i < matrix.n_rows; ++i) {
      for (arma::uword j = 0; j < matrix.n_cols; ++j) matrix(i, j) *= rows[i] == columns[j] ? 1 : 0;
    }
    return matrix;
  }
  [[nodiscard]] arma::mat split(const arma::mat& matrix, const arma::uvec& rows) const {
    return split(matrix, rows, state_groups_);
  }

  arma::uword rank(arma::uword size) {
    return random_.chance(0.4) ? size : random_.between(0, static_cast<int>(size));
  }

  arma::mat covariance(const arma::uvec& groups, double floor) {
    const arma::uword size = groups.n_elem;
    return split(random_.covariance(size, rank(size)), groups, groups) +
           floor * arma::eye(size, size);
  }

  arma::mat measurement_noise() {
    const arma::mat noise = covariance(component_groups_, exact_ ? 0 : 0.125);
    return random_.chance(0.5) ? noise : arma::mat(arma::diagmat(noise));
  }

  arma::mat transition() {
    const arma::uword r = rank(n_);
    const arma::mat onto = random_.coarse(r, n_);
    arma::mat matrix = split(random_.coarse(n_, r) * onto, state_groups_);
    if (random_.chance(0.1)) matrix = arma::trimatl(matrix) - arma::diagmat(matrix);  // nilpotent
    const double size =
        std::max({arma::abs(arma::eig_gen(matrix)).max(), arma::norm(matrix) / 3, 0.1});
    return matrix * std::round(256 * radius_ / size) / 256;
  }

  template <class Make>
  Matrices per_step(std::size_t count, Make make) {
    if (random_.chance(0.5)) return make();
    std::vector<arma::mat> list(count);
    for (arma::mat& matrix : list) matrix = make();
    return list;
  }

  Vectors offsets(arma::uword size, std::size_t count) {
    if (random_.chance(0.4)) return {};
    return random_.chance(0.5) ? random_.coarse(size, 1)
                               : Vectors::per_step(random_.coarse(size, count));
  }

  Random random_;
  arma::uword n_;
  arma::uword m_;
  std::size_t steps_;
  bool exact_;
  double radius_;
  arma::uvec state_groups_;
  arma::uvec component_groups_;
};

Matrices scaled(const Matrices& matrices, const arma::mat& factors) {
  if (matrices.values().is_empty()) return matrices;
  const arma::cube values = matrices.values().each_slice() % factors;
  return matrices.varies() ? Matrices(values) : Matrices(values.slice(0));
}

Equation in_units(const Equation& equation, const arma::vec& output, const arma::vec& input) {
  Equation result{scaled(equation.matrix, output * (1 / input).t()),
                  scaled(equation.noise.given(), output * output.t())};
  if (!equation.offset.empty()) result.offset = equation.offset.values().each_col() % output;
  return result;
}

/// How far the true answer moves, in deviations, when the input is rounded once more. With repeats
/// the matrices stay, since any change to them would make news of a repeat.
double effect_of_rounding(const Model& model, const arma::mat& values) {
  const PreciseAnswer answer = precise_answer(model, values);
  Random random(0);
  const auto rounded = [&](auto numbers) {
    for (double& number : numbers) number *= 1 + arma::datum::eps * random.between(-1, 1);
    return numbers;
  };
  double largest = 0;
  for (int i = 0; i < 3; ++i) {
    Model other = model;
    for (Matrices* matrix : {&other.transition.matrix, &other.measurement.matrix}) {
      const arma::cube entries = answer.repeats == 0 ? rounded(matrix->values()) : matrix->values();
      *matrix = matrix->varies() ? Matrices(entries) : Matrices(entries.slice(0));
    }
    largest =
        std::max(largest, error_in_deviations(precise_answer(other, rounded(values)), answer));
  }
  return largest;
}

struct Trial {
  Method method;
  std::optional<kernel::Target> target;
};

std::vector<Trial> all_trials() {
  std::vector<Trial> trials;
  for (const Method method : {Method::automatic, Method::equivalent, Method::likelihood}) {
    for (const kernel::Target target : kernel::supported_targets())
      trials.push_back({method, target});
  }
  return trials;
}

}  // namespace

TEST_CASE("2,000 random models agree with the dense answer") {
  const std::vector<unsigned> all_seeds = seeds(2000);
  const std::size_t count = all_seeds.size();
  unsigned changed_over = 0;
  double worst = 0;
  // Only a stress run meets these two.
  std::set<unsigned> ill_conditioned;
  std::set<unsigned> refused_by_equivalent;
  for (const unsigned seed : all_seeds) {
    CAPTURE(seed);
    ProblemMaker maker(seed);
    const auto [plain, values] = maker.make();
    const DenseGaussian dense = dense_posterior(plain, values);
    const Estimates expected = dense.estimates();

    // In other units every rank holds only to rounding, as it does in a user's model.
    const arma::vec x = maker.units(plain.prior.mean.n_elem);
    const arma::vec y = maker.units(values.n_rows);
    const Model model{{plain.prior.mean % x, plain.prior.covariance % (x * x.t())},
                      in_units(plain.transition, x, x),
                      in_units(plain.measurement, y, x)};
    const arma::mat measurements = values.each_col() % y;
    double jacobian = 0;
    for (const arma::uword i : arma::uvec(arma::find_finite(values))) {
      jacobian += std::log(y[i % y.n_elem]);
    }

    for (const Trial& trial : all_trials()) {
      CAPTURE(name(trial.method));
      CAPTURE(static_cast<int>(*trial.target));
      Estimates actual;
      detail::Outcome outcome;
      try {
        outcome = detail::estimate({&model, &measurements, &actual},
                                   {.method = trial.method, .target = trial.target});
      } catch (const Error& error) {
        if (trial.method == Method::equivalent && error.field() == "method equivalent") {
          refused_by_equivalent.insert(seed);
          continue;
        }
        FAIL_CHECK(std::string(error.what()));
        break;
      }
      actual.mean.each_col() /= x;
      actual.covariance.each_slice() /= x * x.t();
      const double error = error_in_deviations(actual, expected);
      CAPTURE(outcome.report.rounding_error);
      CAPTURE(dense.repeats());
      if (error >= 1e-8) {
        const double effect = effect_of_rounding(plain, values);
        MESSAGE("off by ", error, ", and a rounding of the input moves the answer by ", effect);
        CHECK(error <= 100 * effect);  // the elimination of correlated noise rounds many times
        ill_conditioned.insert(seed);
        break;
      }
      worst = std::max(worst, error);
      if (dense.repeats() == 0) {  // else there is no density, and its stand-in depends on units
        CHECK(outcome.report.log_likelihood + jacobian ==
              doctest::Approx(dense.log_likelihood()).epsilon(1e-8));
      }
      if (trial.method == Method::automatic && trial.target == kernel::Target::baseline) {
        changed_over += outcome.method == Method::likelihood ? 1 : 0;
      }
    }
  }
  MESSAGE("worst error ", worst, " deviations; auto changed over on ", changed_over, " models");
  MESSAGE(ill_conditioned.size(), " are ill-conditioned; equivalent refused ",
          refused_by_equivalent.size());
  CHECK(ill_conditioned.size() <= count / 5000);
  CHECK(refused_by_equivalent.size() <= (count > 2000 ? count / 1000 : 0));
  CHECK(changed_over > 0);
  CHECK(changed_over < count / 10);
}

}  // namespace twofilter::test
