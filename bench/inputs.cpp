#include "inputs.hpp"

namespace twofilter::bench {
namespace {

Prior prior_of(const Track& track) {
  return {arma::vec(track.prior_mean),
          arma::mat(track.prior_covariance.data(), track.states, track.states)};
}

}  // namespace

Model model_of(const Track& track) {
  const arma::uword n = track.states;
  const arma::uword m = track.components;
  const auto matrices = [&](const std::vector<double>& values) {
    return track.constant ? Matrices(arma::mat(values.data(), n, n))
                          : Matrices(arma::cube(values.data(), n, n, track.steps - 1));
  };
  return {prior_of(track),
          {matrices(track.transitions), matrices(track.process_noises)},
          {arma::mat(track.measurement_matrix.data(), m, n),
           arma::mat(track.measurement_noise.data(), m, m)}};
}

TimedModel timed_model_of(const Track& track) {
  std::vector<Quantity> measures{Quantity::x, Quantity::y, Quantity::z};
  measures.resize(track.components);
  return {Motion::constant_velocity(track.components, density),
          {{measures, std::sqrt(track.measurement_noise[0]) * arma::ones(track.components)}},
          prior_of(track)};
}

arma::mat measurements_of(const Track& track) {
  return {track.measurements.data(), static_cast<arma::uword>(track.components), track.steps};
}

void require_agreement(const arma::mat& means, const arma::cube& covariances,
                       const Answer& theirs) {
  const bool agree =
      arma::approx_equal(arma::vectorise(means), arma::vec(theirs.means), "absdiff", 1e-6) &&
      arma::approx_equal(arma::vectorise(covariances), arma::vec(theirs.covariances), "absdiff",
                         1e-6);
  if (!agree) throw std::runtime_error("a baseline disagrees with the library");
}

}  // namespace twofilter::bench
