#include "linear/recorder.hpp"

#include "checks/validate.hpp"
#include "linear/tasks.hpp"
#include "model/slices.hpp"
#include "small/armadillo.hpp"

namespace twofilter::detail {
namespace {

struct NormalLaw {
  arma::vec mean;
  arma::mat covariance;
};

/// The law of `map` x, with the diffuse directions solved for as far as they are determined (20).
NormalLaw seen_through(const arma::mat& map, const kernel::Moments& estimate) {
  const arma::mat means = small::to_arma(estimate.means).t();
  const arma::mat factor = map * small::to_arma(estimate.factor);
  const arma::uword directions = means.n_cols - 1;
  NormalLaw result{map * means.col(directions), factor * factor.t()};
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
  const arma::vec lengths = arma::sqrt(arma::sum(arma::square(misfit.head_rows(directions)), 1));
  arma::uvec unknown(map.n_rows, arma::fill::zeros);
  for (arma::uword i = 0; i < directions; ++i) {
    // A direction is judged beside those that it is made of, whose scales may lie far apart.
    if (values[i] > rounding * arma::dot(arma::abs(left.col(i)), lengths) + rounding * 1e-2) {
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

void keep(Estimates& into, std::size_t step, std::size_t steps, const NormalLaw& estimate) {
  prepare(into, estimate.mean.n_elem, steps, true);  // does nothing after the first time
  into.mean.col(step) = estimate.mean;
  set_slice(into.covariance, step, estimate.covariance);
}

NormalLaw innovation(const Equation& equation, const arma::vec& values,
                     const kernel::Moments& predicted) {
  const std::size_t k = predicted.step;
  const NormalLaw expected = seen_through(equation.matrix.at(k), predicted);
  arma::vec miss = values - equation.offset.at(k, values.n_elem) - expected.mean;
  return {miss.replace(arma::datum::nan, 0),
          expected.covariance + arma::symmatl(equation.noise.covariance(k))};
}

}  // namespace

kernel::Observer recorder(const Model& model, const arma::mat& measurements,
                          const Recording& into) {
  return [&model, &measurements, into](const kernel::Moments& shown) {
    const std::size_t k = shown.step;
    const std::size_t steps = measurements.n_cols;
    const int n = shown.factor.rows();
    if (shown.stage == kernel::Stage::predicted && into.innovations != nullptr)
      keep(*into.innovations, k, steps, innovation(model.measurement, measurements.col(k), shown));
    const bool backward = shown.stage == kernel::Stage::backward;
    if (!backward && shown.stage != kernel::Stage::filtered) return;
    if (Estimates* estimates = backward ? into.backward : into.forward)
      keep(*estimates, k, steps, seen_through(arma::eye(n, n), shown));
    if (FilterRoots* roots = backward ? into.backward_roots : into.forward_roots;
        roots != nullptr && shown.roots) {
      roots->steps.resize(steps, *shown.roots);
      roots->steps[k] = *shown.roots;
    }
    if (backward && into.cross_covariance != nullptr) {
      into.cross_covariance->set_size(n, n, steps);
      set_slice(*into.cross_covariance, k, small::to_arma(shown.cross_covariance));
    }
  };
}

void require_backward_model(const Model& model) {
  if (!has_diffuse(model.prior)) return;
  throw MethodError("prior.diffuse", {},
                    "backward estimates need a proper prior; smoothing and the forward filter "
                    "do not");
}

}  // namespace twofilter::detail
