#include "linear/unused_rows.hpp"

#include "checks/validate.hpp"
#include "model/augment.hpp"

namespace twofilter::detail {
namespace {

template <class Array>
bool is_finite(const Array& values) {
  return all_finite(values.memptr(), values.n_elem);
}

bool is_finite(const Equation& equation) {
  const Noise& noise = equation.noise;
  return is_finite(equation.matrix.values()) && is_finite(equation.offset.values()) &&
         (noise.variances().is_empty() ? is_finite(noise.given().values())
                                       : is_finite(noise.variances()));
}

/// The matrix, the offset and the noise, each as one slice for all steps or one per step.
struct Parts {
  explicit Parts(const Equation& equation)
      : matrix(equation.matrix.values()),
        offset(equation.offset.values().memptr(), equation.offset.values().n_rows, 1,
               equation.offset.values().n_cols),
        noise(equation.noise.given().values()),
        has_covariance(!equation.noise.is_factor()) {}

  /// Calls `visit(entry, row, other, steps, is_variance)` for each NaN whose place is within
  /// `data`. `other` is the second component of an entry of the covariance, and else the row again.
  template <class Visit>
  void for_each_nan(const arma::mat& data, Visit visit) {
    for (arma::cube* part : {&matrix, &offset, &noise}) {
      const bool paired = part == &noise && has_covariance;
      if (part->n_rows != data.n_rows || (paired && part->n_cols != data.n_rows)) continue;
      if (part->n_slices != 1 && part->n_slices != data.n_cols) continue;
      for (arma::uword at = 0; at < part->n_elem; ++at) {
        if (!std::isnan(part->at(at))) continue;
        const arma::uword row = at % part->n_rows;
        const arma::uword other = paired ? at / part->n_rows % part->n_cols : row;
        const arma::uword step = at / part->n_elem_slice;
        visit(part->at(at), row, other, part->n_slices == 1 ? arma::span::all : arma::span(step),
              part == &noise && row == other);
      }
    }
  }

  arma::cube matrix;
  arma::cube offset;
  arma::cube noise;
  bool has_covariance;
};

/// The stand-in for a variance need not suit the covariances that were given beside it.
void uncouple(const arma::cube& given, arma::cube& filled) {
  for (arma::uword k = 0; k < given.n_slices && given.n_rows == given.n_cols; ++k) {
    for (arma::uword i = 0; i < given.n_rows; ++i) {
      const bool stands_in = std::isnan(given.at(i, i, k)) && !std::isnan(filled.at(i, i, k));
      for (arma::uword j = 0; stands_in && j < given.n_rows; ++j)
        filled.at(i, j, k) = filled.at(j, i, k) = i == j ? 1 : 0;
    }
  }
}

}  // namespace

std::optional<Equation> with_unused_rows_filled(const Equation& measurement,
                                                const arma::mat& measurements) {
  if (is_finite(measurement)) return {};
  Parts parts(measurement);
  bool changed = false;
  parts.for_each_nan(measurements, [&](double& entry, arma::uword row, arma::uword other,
                                       const arma::span& steps, bool is_variance) {
    const arma::rowvec both = measurements(row, steps) + measurements(other, steps);
    if (!std::ranges::all_of(both, [](double value) { return std::isnan(value); })) return;
    entry = is_variance ? 1 : 0;
    changed = true;
  });
  if (!changed) return {};
  if (parts.has_covariance) uncouple(measurement.noise.given().values(), parts.noise);
  const Matrices noise = like(measurement.noise.given(), std::move(parts.noise));
  const arma::mat offset(parts.offset.memptr(), parts.offset.n_rows, parts.offset.n_slices);
  return Equation{like(measurement.matrix, std::move(parts.matrix)),
                  parts.has_covariance ? Noise(noise) : Noise::from_factor(noise),
                  measurement.offset.varies() ? Vectors::per_step(offset) : Vectors(offset)};
}

std::optional<Model> with_unused_rows_filled(const Model& model, const arma::mat& measurements) {
  auto filled = with_unused_rows_filled(model.measurement, measurements);
  if (!filled) return {};
  return Model{model.prior, model.transition, *std::move(filled)};
}

arma::mat required_gaps(const Equation& measurement, std::size_t steps) {
  arma::mat gaps(measurement.matrix.values().n_rows, steps, arma::fill::zeros);
  if (is_finite(measurement)) return gaps;
  Parts(measurement)
      .for_each_nan(gaps, [&](double /*entry*/, arma::uword row, arma::uword other,
                              const arma::span& when, bool /*is_variance*/) {
        if (row == other) gaps(row, when).fill(arma::datum::nan);
      });
  return gaps;
}

}  // namespace twofilter::detail
