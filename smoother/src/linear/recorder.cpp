#include "linear/recorder.hpp"

#include "checks/validate.hpp"
#include "model/slices.hpp"
#include "small/armadillo.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

struct Gaussian {
  arma::vec mean;
  arma::mat covariance;
};

/// The law of `map` x, with the diffuse directions solved for as far as they are determined (19).
Gaussian seen_through(const arma::mat& map, const kernel::Moments& estimate) {
  const arma::mat means = small::to_arma(estimate.means).t();
  const arma::mat factor = map * small::to_arma(estimate.factor);
  const arma::uword directions = means.n_cols - 1;
  Gaussian result{map * means.col(directions), factor * factor.t()};
  if (directions == 0) return result;

  constexpr double rounding = 1e-12;
  const arma::mat misfit = small::to_arma(estimate.misfit);
  arma::mat left;
  arma::mat right;
  arma::vec values;
  if (!arma::svd(left, values, right, misfit.head_rows(directions))) return result;  // overflowed
  const arma::mat effects = map * means.head_cols(directions) * left;
  const arma::vec no_effect =
      arma::abs(map) * (rounding * arma::sum(arma::abs(means.head_cols(directions)), 1) +
                        small::to_arma(estimate.rounding).t());
  arma::uvec unknown(map.n_rows, arma::fill::zeros);
  for (arma::uword i = 0; i < directions; ++i) {
    if (values[i] > rounding * values[0] + rounding * 1e-2) {
      const arma::vec spread = effects.col(i) / values[i];
      result.mean -= spread * arma::dot(misfit.row(directions), right.col(i));
      result.covariance += spread * spread.t();
    } else {
      unknown += arma::abs(effects.col(i)) > no_effect;
    }
  }
  for (const arma::uword i : arma::uvec(arma::find(unknown))) {
    result.covariance.row(i).zeros();
    result.covariance.col(i).zeros();
    result.covariance(i, i) = arma::datum::inf;
  }
  return result;
}

Gaussian state(const kernel::Moments& estimate) {
  return seen_through(arma::eye(estimate.factor.rows(), estimate.factor.rows()), estimate);
}

}  // namespace

void Recorder::keep(Estimates& into, std::size_t step, const arma::vec& mean,
                    const arma::mat& covariance) const {
  into.mean.set_size(mean.n_elem, measurements_.n_cols);  // does nothing after the first time
  into.covariance.set_size(mean.n_elem, mean.n_elem, measurements_.n_cols);
  into.mean.col(step) = mean;
  set_slice(into.covariance, step, covariance);
}

void Recorder::keep(FilterRoots& into, std::size_t step, const kernel::Roots& roots) const {
  into.steps.resize(measurements_.n_cols, roots);
  into.steps[step] = roots;
}

void Recorder::predicted(std::size_t step, const kernel::Moments& estimate) {
  if (into_.innovations == nullptr) return;
  const Equation& equation = model_.measurement;
  const Gaussian expected = seen_through(equation.matrix.at(step), estimate);
  arma::vec innovation =
      measurements_.col(step) - equation.offset.at(step, measurements_.n_rows) - expected.mean;
  keep(*into_.innovations, step, innovation.replace(arma::datum::nan, 0),
       expected.covariance + arma::symmatl(equation.noise.covariance(step)));
}

void Recorder::filtered(std::size_t step, const kernel::Moments& estimate,
                        const std::optional<kernel::Roots>& roots) {
  if (into_.forward != nullptr) {
    const Gaussian forward = state(estimate);
    keep(*into_.forward, step, forward.mean, forward.covariance);
  }
  if (into_.forward_roots != nullptr && roots) keep(*into_.forward_roots, step, *roots);
}

void Recorder::backward(std::size_t step, const kernel::Moments& estimate,
                        const kernel::Roots& roots, const kernel::Plain& cross_covariance) {
  if (into_.backward != nullptr) {
    const Gaussian backward = state(estimate);
    keep(*into_.backward, step, backward.mean, backward.covariance);
  }
  if (into_.cross_covariance != nullptr) {
    const int n = cross_covariance.rows();
    into_.cross_covariance->set_size(n, n, measurements_.n_cols);
    set_slice(*into_.cross_covariance, step, small::to_arma(cross_covariance));
  }
  if (into_.backward_roots != nullptr) keep(*into_.backward_roots, step, roots);
}

void require_backward_model(const Model& model) {
  if (!has_diffuse(model.prior)) return;
  throw MethodError("prior.diffuse", {},
                    "backward estimates need a proper prior; smoothing and the forward filter "
                    "do not");
}

}  // namespace twofilter::detail
