#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "inertial/inertial_motion.hpp"

namespace twofilter::detail {

void check_imu_model(const ImuModel& model) {
  for (const auto& [key, field] : imu_sizes) {
    check_not_negative(text("motion.", key), model.*field);
    check_not_negative(text("motion.", key), model.*field * model.*field);
  }
  for (const auto& [key, field] : imu_vectors) {
    if (!(model.*field).is_finite()) throw ModelError(text("motion.", key), {}, "must be finite");
  }
  if (!std::isfinite(model.clock_offset))
    throw ModelError("motion.clock_offset", {}, "must be finite");
}

Prior with_imu_states(Prior prior, const ImuModel& model) {
  using namespace inertial_state;
  const std::size_t given = prior.mean.n_elem;
  if (given != 0 && given != attitude && given != force_bias) return prior;
  prior.mean.resize(count);
  prior.covariance.resize(count, count);
  prior.diffuse.resize(given, false);
  prior.diffuse.resize(force_bias, true);
  prior.diffuse.resize(count, false);
  if (given <= attitude) prior.mean[attitude] = 1;
  prior.mean.tail(count - force_bias) = arma::join_cols(
      model.force_bias, model.rate_bias, model.lever_arm, arma::vec{model.clock_offset});
  const std::array deviations{model.force_bias_sd, model.rate_bias_sd, model.lever_arm_sd,
                              model.clock_offset_sd};
  for (std::size_t i = force_bias; i < count; ++i)
    prior.covariance(i, i) = std::pow(deviations.at((i - force_bias) / 3), 2);
  return prior;
}

Quaternion levelled(const InertialParts& parts, double time) {
  const ImuRows& rows = parts.rows();
  const double from = time + parts.model.clock_offset;
  if (!rows.covers(from)) return {1, 0, 0, 0};
  const arma::vec3 up = rows.increments(from, std::min(from + 1, rows.next_edge(from)),
                                        parts.model.force_bias, parts.model.rate_bias)
                            .velocity;
  return quaternion_of(std::atan2(up[1], up[2]), std::atan2(-up[0], std::hypot(up[1], up[2])), 0);
}

}  // namespace twofilter::detail
