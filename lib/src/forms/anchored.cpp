#include "forms/anchored.hpp"

#include "model/augment.hpp"
#include "model/covariance.hpp"
#include "model/slices.hpp"

namespace twofilter::detail {

AnchoredBuilder::AnchoredBuilder(std::size_t steps, const Conditional& origin, const Move& anchor)
    : n_(origin.offset.n_elem),
      matrices_(2 * n_, 2 * n_, steps - 1, arma::fill::zeros),
      factors_(2 * n_, n_, steps - 1, arma::fill::zeros),
      offsets_(2 * n_, steps - 1, arma::fill::zeros) {
  const arma::mat factor =
      arma::join_cols(arma::join_rows(origin.factor, arma::zeros(n_, n_)),
                      arma::join_rows(anchor.previous * origin.factor, anchor.factor));
  prior_ = {arma::join_cols(origin.offset, anchor.previous * origin.offset + anchor.offset),
            factor * factor.t()};
}

Move AnchoredBuilder::stay(arma::uword n) {
  return {arma::eye(n, n), arma::zeros(n, n), arma::zeros(n), arma::zeros(n, n)};
}

void AnchoredBuilder::put(std::size_t k, const arma::mat& matrix, const arma::vec& offset,
                          const arma::mat& factor) {
  set_slice(matrices_, k - 1, matrix);
  set_slice(factors_, k - 1, factor);
  offsets_.col(k - 1) = offset;
}

void AnchoredBuilder::move(std::size_t k, const Move& state) {
  arma::mat matrix = arma::eye(2 * n_, 2 * n_);
  matrix.head_rows(n_) = arma::join_rows(state.previous, state.anchor);
  put(k, matrix, arma::resize(state.offset, 2 * n_, 1), arma::resize(state.factor, 2 * n_, n_));
}

void AnchoredBuilder::arrive(std::size_t k, const Move& next_anchor) {
  arma::mat matrix = arma::zeros(2 * n_, 2 * n_);
  matrix.tail_cols(n_) = arma::join_cols(arma::eye(n_, n_), next_anchor.previous);
  put(k, matrix, arma::join_cols(arma::zeros(n_), next_anchor.offset),
      arma::join_cols(arma::zeros(n_, n_), next_anchor.factor));
}

Model AnchoredBuilder::finish(const Equation& measurement, bool with_anchor) && {
  const arma::uword size = with_anchor ? 2 * n_ : n_;
  matrices_.resize(size, size, matrices_.n_slices);
  factors_.resize(size, n_, factors_.n_slices);
  offsets_.resize(size, offsets_.n_cols);
  return {{prior_.mean.head(size), arma::resize(prior_.covariance, size, size)},
          {std::move(matrices_), Noise::from_factor(std::move(factors_)),
           Vectors::per_step(std::move(offsets_))},
          padded(measurement, 0, size - n_)};
}

Network transitions(const Model& model, std::size_t first, std::size_t last) {
  const Equation& transition = model.transition;
  Network network(last - first + 1);
  for (std::size_t i = 1; i < network.size(); ++i) {
    const std::size_t k = first + i - 1;
    network[i] = {{{i - 1, transition.matrix.at(k)}},
                  transition.offset.at(k, model.prior.mean.n_elem),
                  i == 1 || transition.noise.given().varies()
                      ? triangular_factor(transition.noise, k, "transition.noise")
                      : network[1].factor};
  }
  return network;
}

}  // namespace twofilter::detail
