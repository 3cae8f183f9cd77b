#include "model/augment.hpp"

#include "model/slices.hpp"

namespace twofilter::detail {
namespace {

Matrices padded(const Matrices& matrices, arma::uword more_rows, arma::uword more_columns) {
  const arma::cube& values = matrices.values();
  if (values.n_slices == 0) return matrices;
  return like(matrices, arma::resize(values, values.n_rows + more_rows,
                                     values.n_cols + more_columns, values.n_slices));
}

Equation first_of(const Equation& equation, std::size_t count) {
  const auto first = [&](const Matrices& matrices) -> Matrices {
    if (!matrices.varies()) return matrices;
    return arma::cube(matrices.values().head_slices(count));
  };
  const auto columns = [&](const arma::mat& all) {
    return Vectors::per_step(all.head_cols(count));
  };
  const Noise& noise = equation.noise;
  Equation result{first(equation.matrix),
                  {},
                  equation.offset.varies() ? columns(equation.offset.values()) : equation.offset};
  if (!noise.variances().is_empty()) {
    result.noise = Noise::from_variances(columns(noise.variances()));
  } else {
    result.noise =
        noise.is_factor() ? Noise::from_factor(first(noise.given())) : first(noise.given());
  }
  return result;
}

}  // namespace

Matrices like(const Matrices& pattern, arma::cube values) {
  if (pattern.varies()) return values;
  return slice(values, 0);
}

Equation padded(const Equation& equation, arma::uword more_rows, arma::uword more_columns) {
  if (more_rows == 0)
    return {padded(equation.matrix, 0, more_columns), equation.noise, equation.offset};
  const Matrices& noise = equation.noise.given();
  const arma::mat& offset = equation.offset.values();
  return {padded(equation.matrix, more_rows, more_columns),
          equation.noise.is_factor() ? Noise::from_factor(padded(noise, more_rows, 0))
                                     : Noise(padded(noise, more_rows, more_rows)),
          arma::resize(offset, offset.n_rows + more_rows, offset.n_cols)};
}

Model first_steps(const Model& model, std::size_t steps) {
  return {model.prior, first_of(model.transition, steps - 1), first_of(model.measurement, steps)};
}

Model with_idle_states(const Model& model, arma::uword count) {
  const arma::uword size = model.prior.mean.n_elem + count;
  Prior prior = model.prior;
  prior.mean.resize(size);
  prior.covariance.resize(size, size);
  if (!prior.diffuse.empty()) prior.diffuse.resize(size, false);
  return {std::move(prior), padded(model.transition, count, count),
          padded(model.measurement, 0, count)};
}

}  // namespace twofilter::detail
