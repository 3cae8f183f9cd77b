#include "steps/bends.hpp"

#include "small/products.hpp"

namespace twofilter::detail {
namespace {

/// Where there is no noise, this share of the spread stands in for it.
constexpr double least_noise_share = 1e-2;

double share_of(double square, double variance) {
  return square > 0 ? std::sqrt(square / variance) : 0;
}

}  // namespace

double sensor_bend(const StepModel& model, const Reading& reading, const About& about,
                   const small::Dense* spread) {
  // An estimate that is far sharper than one measurement rests on many, whose errors of
  // linearisation are alike and do not average out. So it is the yardstick, within these bounds.
  constexpr double many = 11;
  constexpr double most = 200;
  if (model.has_linear_sensors()) return 0;
  const Sensing& sensing = model.sensing();
  Numbers variances(sensing.spans()[reading.sensor].count);
  small::Dense terms = sensing.curvature(reading, about, variances.data());
  if (spread != nullptr) terms = sensing.curvature(reading, {about.state, spread});
  double largest = 0;
  for (int i = 0; i < terms.rows(); ++i) {
    if (std::isnan(reading.values[i])) continue;
    const double noise = reading.variance(i);
    largest = std::max(largest, share_of(row_square(terms, i),
                                         std::clamp(many * variances[i], noise / most, noise)));
  }
  return largest;
}

double motion_bend(const StepModel& model, const Interval& interval, const Gaussian& estimate,
                   const small::Dense& spread) {
  if (model.has_linear_planar_motion() || interval.length() == 0) return 0;
  const Dynamics& dynamics = model.dynamics();
  double largest = 0;
  for (std::size_t mode = 0; mode < dynamics.modes(); ++mode) {
    const Motion& motion = dynamics.motion_of(mode);
    if (motion.is_linear() || (estimates_turn(motion) && may_be_at_rest(model, estimate))) continue;
    const small::Dense terms = dynamics.curvature(mode, interval, {estimate.mean.data(), &spread});
    const auto noise = has_attitude(motion)
                           ? dynamics.planar_step(mode, interval, estimate.about(false)).factor
                           : noise_factor_of(motion, interval);
    for (int i = 0; i < terms.rows(); ++i) {
      const int place = dynamics.place_of(mode, i);
      const double least =
          least_noise_share * least_noise_share * estimate.covariance(place, place);
      largest = std::max(largest, share_of(row_square(terms, i), row_square(noise, i) + least));
    }
  }
  return largest;
}

bool may_be_at_rest(const StepModel& model, const Gaussian& estimate) {
  constexpr double deviations = 3;
  if (!has_turn_rate(model.motion())) return false;
  const auto vy = static_cast<int>(model.motion().states_per_axis()) + 1;
  return estimate.mean[1] * estimate.mean[1] + estimate.mean[vy] * estimate.mean[vy] <
         deviations * deviations * (estimate.covariance(1, 1) + estimate.covariance(vy, vy));
}

About about_estimate(const StepModel& model, Gaussian& estimate) {
  const bool rests = may_be_at_rest(model, estimate);
  if (rests) estimate.mean[1] = estimate.mean[model.motion().states_per_axis() + 1] = 0;
  return estimate.about(model.by_sigma_points() && !rests);
}

}  // namespace twofilter::detail
