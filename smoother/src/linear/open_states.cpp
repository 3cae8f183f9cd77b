#include "linear/open_states.hpp"

#include "linear/blocks.hpp"
#include "linear/tasks.hpp"
#include "model/augment.hpp"
#include "model/covariance.hpp"

namespace twofilter::detail {
namespace {

/// Without the entries that are what rounding leaves of a zero, such as the sine of pi. They would
/// determine a state, to 1e16 of its size.
Matrices without_traces(const Matrices& matrices) {
  constexpr double trace = 1e-14;
  arma::cube values = matrices.values();
  for (arma::uword k = 0; k < values.n_slices; ++k) {
    for (arma::uword i = 0; i < values.n_rows; ++i) {
      double largest = 0;
      for (arma::uword j = 0; j < values.n_cols; ++j)
        largest = std::max(largest, std::abs(values.at(i, j, k)));
      for (arma::uword j = 0; j < values.n_cols; ++j) {
        if (std::abs(values.at(i, j, k)) <= trace * largest) values.at(i, j, k) = 0;
      }
    }
  }
  return like(matrices, std::move(values));
}

/// Below this share of what it is made from, a part of a direction has cancelled.
constexpr double cancelled_share = 1e-9;

/// How the first state changes with one that was fixed, if no measurement is to change.
arma::vec open_direction(Model model, const arma::mat& measurements, std::size_t state) {
  Prior diffuse = model.prior;
  diffuse.diffuse[state] = true;
  const arma::vec units =
      find_blocks({diffuse, model.transition, model.measurement}, measurements, false)[0]
          .scales.typical;
  model.prior.mean.zeros();
  model.prior.mean[state] = units[state];
  model.transition.offset = model.measurement.offset = {};
  const arma::vec scaled =
      smooth(model, 0 * measurements, {.covariance = false}).mean.col(0) / units;
  return scaled % units % (arma::abs(scaled) > cancelled_share * arma::abs(scaled).max());
}

}  // namespace

OpenStates::OpenStates(const Model& given, const arma::mat& measurements) : model(given) {
  model.transition.matrix = without_traces(given.transition.matrix);
  model.measurement.matrix = without_traces(given.measurement.matrix);
  for (bool is_open = has_diffuse(model.prior); is_open;) {
    try {
      estimate({&model, &measurements}, {Method::likelihood});
      is_open = false;
    } catch (const UndeterminedState& open) {
      fixed.push_back(open.state);
      model.prior.covariance = proper_covariance(model.prior, 0 * model.prior.mean);
      model.prior.diffuse[open.state] = false;
    } catch (const MethodError&) {  // for `smooth` to report
      is_open = false;
    }
  }
  if (fixed.empty()) model = given;
}

void OpenStates::mark(const arma::mat& measurements, arma::cube& covariances) const {
  for (const std::size_t state : fixed) {
    arma::vec direction = open_direction(model, measurements, state);
    for (arma::uword k = 0; k < covariances.n_slices && arma::any(direction); ++k) {
      for (const arma::uword i : arma::uvec(arma::find(direction))) {
        for (arma::uword j = 0; j < direction.n_elem; ++j)
          covariances.at(i, j, k) = covariances.at(j, i, k) = i == j ? HUGE_VAL : 0;
      }
      if (k + 1 == covariances.n_slices) break;
      const arma::mat matrix = model.transition.matrix.at(k);
      direction /= arma::abs(direction).max();
      const arma::vec terms = arma::abs(matrix) * arma::abs(direction);
      direction = matrix * direction;
      direction %= arma::conv_to<arma::vec>::from(arma::abs(direction) > cancelled_share * terms);
    }
  }
}

}  // namespace twofilter::detail
