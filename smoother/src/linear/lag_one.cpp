// The pair [x[k]; x[k-1]] is Markov too, with a singular transition and singular noise. Since the
// smoother does not mind, its covariances need no recursion of their own.
#include "linear/lag_one.hpp"

#include "linear/tasks.hpp"
#include "model/augment.hpp"

namespace twofilter::detail {

arma::cube lag_one_covariances(const Model& model, const arma::mat& measurements,
                               const SmoothOptions& options) {
  const arma::uword n = model.prior.mean.n_elem;
  if (measurements.n_cols == 1) return {n, n, 0, arma::fill::zeros};

  Model pair = with_idle_states(model, n);
  arma::cube transition = pair.transition.matrix.values();
  for (arma::uword i = 0; i < n; ++i) transition.tube(n + i, i).ones();
  pair.transition.matrix = like(model.transition.matrix, std::move(transition));

  Estimates pairs;
  estimate({&pair, &measurements, &pairs}, {options.method, options.tolerance, options.threads});
  return pairs.covariance.subcube(0, n, 1, n - 1, 2 * n - 1, measurements.n_cols - 1);
}

}  // namespace twofilter::detail
