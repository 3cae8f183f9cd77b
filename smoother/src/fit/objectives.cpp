// The objectives of any function, and of a model of matrices. The second takes the exact gradient
// by the matrices, so that only the map from the parameters to those is differenced.
#include "fit/series.hpp"
#include "gradient/checked_gradient.hpp"
#include "linear/open_states.hpp"
#include "objective.hpp"

namespace twofilter::detail {
namespace {

/// The sum of slope * (to - from), where either of those may have one entry for all steps, or none
/// for zeros. Entries with no slope may be NaN.
double change_along(std::span<const double> slope, std::span<const double> from,
                    std::span<const double> to) {
  if (from.size() != to.size() || (!from.empty() && from.size() != slope.size()))
    throw ModelError("model", {}, "must keep its shape as the parameters change");
  double sum = 0;
  for (std::size_t i = 0; i < from.size(); ++i) {
    if (slope[i] != 0) sum += slope[i] * (to[i] - from[i]);
  }
  return sum;
}

template <class Array>
std::span<const double> all_of(const Array& values) {
  return {values.memptr(), values.n_elem};
}

/// Factors may change their signs and their shape, where covariances do not.
Model with_covariances(Model model) {
  for (Equation* equation : {&model.transition, &model.measurement}) {
    const Noise& noise = equation->noise;
    if (!noise.is_factor()) continue;
    std::vector<arma::mat> each(noise.given().values().n_slices);
    for (std::size_t k = 0; k < each.size(); ++k) each[k] = noise.covariance(k);
    equation->noise = noise.given().varies() ? Noise(each) : Noise(each[0]);
  }
  return model;
}

double change_along(const EquationGradient& slope, const Equation& from, const Equation& to) {
  return change_along(all_of(slope.matrix), all_of(from.matrix.values()),
                      all_of(to.matrix.values())) +
         change_along(all_of(slope.noise), all_of(from.noise.given().values()),
                      all_of(to.noise.given().values())) +
         change_along(all_of(slope.offset), all_of(from.offset.values()),
                      all_of(to.offset.values()));
}

double change_along(const Gradient& slope, const Model& from, const Model& to) {
  return change_along(all_of(slope.prior_mean), all_of(from.prior.mean), all_of(to.prior.mean)) +
         change_along(all_of(slope.prior_covariance), all_of(from.prior.covariance),
                      all_of(to.prior.covariance)) +
         change_along(slope.transition, from.transition, to.transition) +
         change_along(slope.measurement, from.measurement, to.measurement);
}

void add_to(Gradient& sum, const Gradient& more) {
  sum.log_likelihood += more.log_likelihood;
  sum.prior_mean += more.prior_mean;
  sum.prior_covariance += more.prior_covariance;
  for (const auto part : {&Gradient::transition, &Gradient::measurement}) {
    (sum.*part).matrix += (more.*part).matrix;
    (sum.*part).noise += (more.*part).noise;
    (sum.*part).offset += (more.*part).offset;
  }
}

/// The gradient of a function that is `centre` at these parameters. Where it throws an Error or is
/// not finite on one side, the other side serves.
arma::vec differenced(const std::function<double(const arma::vec&)>& function, double centre,
                      const arma::vec& at, const arma::mat& moves, bool is_central = true) {
  arma::vec gradient(moves.n_cols);
  for (arma::uword i = 0; i < moves.n_cols; ++i) {
    const auto beside = [&](double sign) {
      double value = NAN;
      has_model([&] { value = function(at + sign * moves.col(i)); });
      return std::isfinite(value) ? std::pair{sign, value} : std::pair{0.0, centre};
    };
    const auto [right, above] = beside(1);
    const auto [left, below] = is_central || right == 0 ? beside(-1) : std::pair{0.0, centre};
    if (left == right)
      throw ModelError("model", {}, "has no value on either side of its parameters");
    gradient[i] = (above - below) / (right - left);
  }
  return gradient;
}

struct MatrixLikelihood {
  static constexpr double tolerance = 1e-7;  // of rounding errors

  ModelOf model_of;
  std::span<const arma::mat> series;
  FitOptions options;

  /// `work(model, measurements)` over all series, summed by `add`.
  template <class Work, class Add>
  [[nodiscard]] auto total(const Model& model, Work work, Add add) const {
    return sum_over_series(
        series.size(), options.threads,
        [&](std::size_t i) {
          return options.open_states ? work(OpenStates(model, series[i]).model, series[i])
                                     : work(model, series[i]);
        },
        add);
  }

  [[nodiscard]] double value(const arma::vec& at) const {
    return total(model_of(at), std::bind_front(log_likelihood_within, tolerance), add_plainly);
  }

  [[nodiscard]] Gradient by_matrices(const Model& model) const {
    return total(model, std::bind_front(gradient_within, tolerance), add_to);
  }

  [[nodiscard]] Slope slope(bool is_central, const arma::vec& at, const arma::mat& moves) const {
    if (moves.is_empty()) return {value(at)};
    const Model given = model_of(at);
    try {
      const Gradient sum = by_matrices(given);
      const Model centre = with_covariances(given);
      const auto change = [&](const arma::vec& other) {
        return change_along(sum, centre, with_covariances(model_of(other)));
      };
      return {sum.log_likelihood, differenced(change, 0, at, moves, is_central)};
    } catch (const Error&) {  // there may be a likelihood all the same
      constexpr arma::uword most_differenced = 12;
      if (at.n_elem > most_differenced) throw;
      const auto each = [this](const arma::vec& other) { return value(other); };
      return objective_of(each, by_differences).slope(at, moves);
    }
  }

  /// By the chain rule: the change of the gradient along the map's derivative, and the gradient
  /// along the map's second derivative. That calls the map an eighth as often as differences of
  /// `slope` do, but keeps two models for each parameter.
  [[nodiscard]] arma::mat hessian(const arma::vec& at, const arma::mat& moves) const {
    constexpr arma::uword most_kept = 20'000'000;  // numbers
    const Model given = model_of(at);
    const Model centre = with_covariances(given);
    const Gradient slope = by_matrices(given);
    const auto size = [](const EquationGradient& part) {
      return part.matrix.n_elem + part.noise.n_elem + part.offset.n_elem;
    };
    if (moves.n_cols * (size(slope.transition) + size(slope.measurement)) > most_kept) return {};
    std::vector<Model> above;
    std::vector<Model> below;
    for (arma::uword i = 0; i < moves.n_cols; ++i) {
      above.push_back(with_covariances(model_of(at + moves.col(i))));
      below.push_back(with_covariances(model_of(at - moves.col(i))));
    }
    arma::mat result(moves.n_cols, moves.n_cols, arma::fill::zeros);
    for (arma::uword i = 0; i < moves.n_cols; ++i) {
      const Gradient upper = by_matrices(above[i]);
      const Gradient lower = by_matrices(below[i]);
      for (arma::uword j = 0; j < moves.n_cols; ++j)
        result(i, j) +=
            (change_along(upper, below[j], above[j]) - change_along(lower, below[j], above[j])) / 4;
      result(i, i) += change_along(slope, centre, above[i]) + change_along(slope, centre, below[i]);
      for (arma::uword j = 0; j < i; ++j) {
        const Model both = with_covariances(model_of(at + moves.col(i) + moves.col(j)));
        const double mixed =
            change_along(slope, above[i], both) - change_along(slope, centre, above[j]);
        result(i, j) += mixed;
        result(j, i) += mixed;
      }
    }
    return result;
  }
};

}  // namespace

Objective objective_of(std::function<double(const arma::vec&)> log_likelihood,
                       const Resolution& resolution) {
  return {[value = std::move(log_likelihood)](const arma::vec& at, const arma::mat& moves) {
            Slope result{value(at)};
            if (!moves.is_empty() && std::isfinite(result.value))
              result.gradient = differenced(value, result.value, at, moves);
            return result;
          },
          resolution};
}

Objective objective_of(ModelOf model, std::span<const arma::mat> series,
                       const FitOptions& options) {
  const MatrixLikelihood likelihood{std::move(model), series, options};
  const auto sums = [](const Model& each, const arma::mat& values) {
    const SmoothOptions asked{
        .tolerance = MatrixLikelihood::tolerance, .covariance = false, .innovations = true};
    return innovation_sums(smooth(each, values, asked), values);
  };
  return {.slope = std::bind_front(&MatrixLikelihood::slope, likelihood, true),
          .resolution = by_gradient,
          .innovations =
              [=](const arma::vec& at) {
                return likelihood.total(likelihood.model_of(at), sums, add_plainly);
              },
          .quick_slope = std::bind_front(&MatrixLikelihood::slope, likelihood, false),
          .hessian = std::bind_front(&MatrixLikelihood::hessian, likelihood)};
}

}  // namespace twofilter::detail
