#include "motion/single_mode.hpp"

#include "motion/dynamics.hpp"

namespace twofilter::detail {

SingleMode single_mode(const TimedModel& model, std::size_t mode) {
  const Sensing sensing(model);
  const arma::uvec own = MotionParts::modes(model.motion)->layout().places[mode];
  const std::size_t n = model.motion.states();
  SingleMode result{model, own};
  result.model.motion = model.motion.modes()[mode].motion;
  if (own.n_elem == n) {
    result.places = arma::regspace<arma::uvec>(0, sensing.states() - 1);
    return result;
  }
  if (sensing.states() > n)
    result.places = arma::join_cols(own, arma::regspace<arma::uvec>(n, sensing.states() - 1));
  if (model.prior) {
    const Prior all = Dynamics(model, sensing).given_prior();
    Prior& prior = result.model.prior.emplace(
        Prior{all.mean(result.places), all.covariance(result.places, result.places)});
    for (std::size_t i = 0; !all.diffuse.empty() && i < result.places.n_elem; ++i)
      prior.diffuse.push_back(all.diffuse[result.places[i]]);
  }
  for (Sensor& sensor : result.model.sensors) {
    if (!sensor.matrix.is_empty()) sensor.matrix = sensor.matrix.cols(own).eval();
    if (!sensor.function) continue;
    sensor.jacobian = {};
    sensor.function = [function = sensor.function, own, n](const arma::vec& state, double time) {
      arma::vec whole(n, arma::fill::zeros);
      whole(own) = state;
      return function(whole, time);
    };
  }
  return result;
}

std::vector<std::size_t> fullest_modes(const Motion& motion) {
  const auto size = [](const Mode& mode) {
    return std::pair{mode.motion.states_per_axis(), mode.motion.states()};
  };
  const std::span<const Mode> modes = motion.modes();
  const auto most = size(*std::ranges::max_element(modes, {}, size));
  std::vector<std::size_t> found;
  for (std::size_t i = 0; i < modes.size(); ++i) {
    if (size(modes[i]) == most) found.push_back(i);
  }
  return found;
}

}  // namespace twofilter::detail
