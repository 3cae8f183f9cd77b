#include "motion/axis_motion.hpp"
#include "timed/axes.hpp"

namespace twofilter::detail {
namespace {

/// Times what the data leave open. Such a prior moves an estimate by a millionth.
constexpr double widening = 1e3;

}  // namespace

void start_from_fixes(Axis& axis, MotionKind kind, double time_constant,
                      std::optional<double> noise) {
  const std::span<const double> times = axis.times;
  const std::size_t count = times.size();
  // The first position from step k on whose time is after `after`.
  const auto next_fix = [&](std::size_t k, double after) {
    for (; k < count; ++k) {
      for (const Channel& channel : axis.channels) {
        if (channel.state == 0 && times[k] > after && !std::isnan(channel.values[k]))
          return std::tuple{k, channel.values[k], channel.variances[k]};
      }
    }
    return std::tuple{count, 0.0, 1.0};
  };
  // Beside a flat prior any width is right, and one near the posterior's loses no digits.
  axis.diffuse = !noise;
  const double width = noise ? widening : 1;
  const double least_dt = noise ? 0 : (times.back() - times.front()) / static_cast<double>(count);
  const auto [a, first, variance] = next_fix(0, -HUGE_VAL);
  const double start = times[a < count ? a : 0];
  const auto [b, second, unused] = next_fix(a, start + least_dt);
  const double any_dt = least_dt > 0 ? least_dt : 1;
  const double dt = b < count ? times[b] - start : any_dt;
  const double slope = b < count ? (second - first) / dt : 0;
  const double deviation = noise.value_or(std::sqrt(variance));
  double speed = (deviation + axis_step(kind, time_constant, axis.density, dt).factor[0]) / dt;
  if (noise && kind != MotionKind::constant_velocity) speed += std::abs(slope);  // it may not last
  for (const Channel& channel : axis.channels) {
    for (std::size_t k = 0; b == count && channel.state == 1 && k < count; ++k)
      speed = std::fmax(speed, std::abs(channel.values[k]));
  }
  const double lead = start - times[0];
  axis.prior_mean = {first - slope * lead, slope};
  axis.prior_factor = {};
  axis.prior_factor[diagonal(0)] = width * (deviation + speed * lead);
  axis.prior_factor[diagonal(1)] = width * speed;
  axis.prior_factor[diagonal(2)] = width * speed / dt;
}

}  // namespace twofilter::detail
