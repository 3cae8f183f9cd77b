// Each form is T x = offset + e with T nonsingular, so the noise map between two of them is
// T2 inv(T1). That is the paper's condition Step_2 in its equivalent form, with no inverse of a
// noise.
#include "checks/validate.hpp"
#include "forms/reorder.hpp"
#include "model/draws.hpp"
#include "system/interruption.hpp"
#include "system/traps.hpp"

namespace twofilter {
namespace {

void check_columns(const SequenceModel& model, const arma::mat& columns, const char* field) {
  detail::check_matrices(columns, field, {detail::state_size(model), model.steps, 1});
}

SequenceModel with_offset(SequenceModel model, Vectors offset) {
  model.offset = std::move(offset);
  return model;
}

}  // namespace

arma::mat path_from_noise(const SequenceModel& model, const arma::mat& noise) {
  const detail::WithoutTraps held;
  detail::check_sequence(model);
  check_columns(model, noise, "noise");
  arma::mat driven = noise;
  for (std::size_t k = 0; k < model.steps; ++k) driven.col(k) += model.offset.at(k, noise.n_rows);
  const auto [network, shape] = detail::ordered(with_offset(model, Vectors::per_step(driven)));
  return detail::generate(network, shape, arma::zeros(arma::size(noise)));
}

arma::mat noise_from_path(const SequenceModel& model, const arma::mat& path) {
  const detail::WithoutTraps held;
  const detail::Shape shape = detail::check_sequence(model);
  check_columns(model, path, "path");
  const std::size_t last = model.steps - 1;
  arma::mat noise = path;
  for (std::size_t k = 0; k <= last; ++k) {
    detail::check_interruption();
    const bool reciprocal = model.form == Form::reciprocal;
    const bool given_end =
        reciprocal && shape.boundary() != Boundary::cyclic && (k == 0 || k == last);
    if (reciprocal && !given_end) {
      const std::size_t before = k > 0 ? k - 1 : last;
      noise.col(k) = model.noise.covariance(k) * path.col(k) -
                     model.neighbour.at(before).t() * path.col(before);
    }
    if (const auto j = shape.neighbour(k); j && !given_end) {
      noise.col(k) -= model.neighbour.at(k) * path.col(*j);
    }
    if (const auto j = shape.anchor(k)) noise.col(k) -= detail::anchor_at(model, k) * path.col(*j);
    noise.col(k) -= model.offset.at(k, path.n_rows);
  }
  return noise;
}

// Equivalent models have equal means, so the map is linear, and more accurate without them.
arma::mat map_noise(const SequenceModel& from, const SequenceModel& to, const arma::mat& noise) {
  const detail::WithoutTraps held;
  return noise_from_path(with_offset(to, {}), path_from_noise(with_offset(from, {}), noise));
}

arma::mat sample(const SequenceModel& model, std::uint64_t seed) {
  const detail::WithoutTraps held;
  const auto [network, shape] = detail::ordered(model);
  arma::mat noise = detail::Draws(seed).normal(detail::state_size(model), model.steps);
  for (std::size_t k = 0; k < model.steps; ++k) noise.col(k) = network[k].factor * noise.col(k);
  return detail::generate(network, shape, noise);
}

}  // namespace twofilter
