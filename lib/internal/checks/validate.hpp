// Checks of shapes, step counts, finiteness and symmetry. Each throws ModelError. That a
// covariance is semidefinite is checked where it is factored (covariance.hpp).
#pragma once

#include <armadillo>
#include <cstddef>
#include <optional>
#include <string>

#include "twofilter/errors.hpp"
#include "twofilter/model.hpp"

namespace twofilter::detail {

inline constexpr std::size_t most_states = 2000;

/// The rows, columns and number of steps that a parameter must have.
struct Extent {
  std::size_t rows;
  std::size_t columns;
  std::size_t steps;
};

/// The entries of an equation that are other than zero at some step, as positive numbers.
struct Pattern {
  arma::mat matrix;
  arma::mat noise;     ///< of the covariance, also where a factor was given
  arma::mat factor{};  ///< if one was given
};

arma::mat check_matrices(const Matrices& matrices, const std::string& field, const Extent& extent);
arma::mat check_noise(const Noise& noise, const std::string& field, const Extent& extent);
void check_vectors(const Vectors& vectors, const std::string& field, const Extent& extent);
Pattern check_equation(const Equation& equation, const std::string& field, const Extent& extent);

/// Checks a mean and a covariance of `size` components, named `field`.mean and `field`.covariance.
void check_gaussian(const arma::vec& mean, const arma::mat& covariance, const std::string& field,
                    std::size_t size);
/// For what a user's function has returned, perhaps that of a sensor with this number.
void check_result(const arma::mat& result, const char* field, std::size_t rows, std::size_t columns,
                  std::optional<std::size_t> sensor = {});

/// Runs `work`, and gives its step to an error of a user's function, which cannot know that.
template <class Work>
decltype(auto) at_step(std::size_t step, Work work) {
  try {
    return work();
  } catch (const ModelError& error) {
    throw ModelError(error.field(), error.step().value_or(step), error.cause());
  }
}

/// Several times faster than testing each.
bool all_finite(const double* values, std::size_t count);
void check_not_negative(const std::string& field, double value);
void check_positive(const std::string& field, double value);
/// For data, with one column per step, where NaN is allowed. Throws DataError.
void check_no_infinity(const arma::mat& values, const std::string& field);
void check_state_count(const std::string& field, std::size_t states);
/// Checks a measurement equation, if there is one, against the number of states and steps.
void check_measurement(const Equation& measurement, std::size_t states, std::size_t steps);
void check_prior(const Prior& prior);

/// Checks the prior and the transition for a sequence of `steps` states.
Pattern check_dynamics(const Model& model, std::size_t steps);

[[nodiscard]] bool has_diffuse(const Prior& prior);

}  // namespace twofilter::detail
