// What someone who cares for speed writes for constant velocity in two axes: they have the same
// covariances, which are three numbers, and no matrix is ever formed.
#include <algorithm>
#include <array>

#include "baselines.hpp"

namespace twofilter::bench {
namespace {

/// Of a position and its velocity.
struct Spread {
  double pp;
  double pv;
  double vv;
};

class ByAxis {
 public:
  explicit ByAxis(std::size_t steps) : predicted_(steps), filtered_(steps) {}

  void operator()(const Track& track, Answer& answer) {
    forward(track, answer.means.data());
    Spread smoothed = filtered_.back();
    for (std::size_t k = track.steps; k-- > 0;) {
      if (k + 1 < track.steps)
        smoothed =
            step_back(k, track.times[k + 1] - track.times[k], smoothed, &answer.means[4 * k]);
      const auto [pp, pv, vv] = smoothed;
      const std::array<double, 16> whole{pp, pv, 0, 0, pv, vv, 0, 0, 0, 0, pp, pv, 0, 0, pv, vv};
      std::ranges::copy(whole, &answer.covariances[16 * k]);
    }
  }

 private:
  void forward(const Track& track, double* means) {
    const double noise = track.measurement_noise[0];
    Spread s{track.prior_covariance[0], 0, track.prior_covariance[5]};
    std::array<double, 4> state{};
    for (std::size_t k = 0; k < track.steps; ++k) {
      const double dt = k > 0 ? track.times[k] - track.times[k - 1] : 0;
      const double q = density * dt;
      s = {s.pp + dt * (2 * s.pv + dt * (s.vv + q * (1.0 / 3))), s.pv + dt * (s.vv + q / 2),
           s.vv + q};
      predicted_[k] = s;
      const double inverse = 1 / (s.pp + noise);
      const double to_position = s.pp * inverse;
      const double to_velocity = s.pv * inverse;
      s = {s.pp - to_position * s.pp, s.pv - to_position * s.pv, s.vv - to_velocity * s.pv};
      filtered_[k] = s;
      for (std::size_t at = 0; at < 4; at += 2) {
        const double expected = state[at] + dt * state[at + 1];
        const double miss = track.measurements[2 * k + at / 2] - expected;
        means[4 * k + at] = state[at] = expected + to_position * miss;
        means[4 * k + at + 1] = state[at + 1] += to_velocity * miss;
      }
    }
  }

  /// From the smoothed spread of step k + 1. `means` are those of step k, with the next after them.
  Spread step_back(std::size_t k, double dt, const Spread& later, double* means) const {
    const Spread& f = filtered_[k];
    const Spread& p = predicted_[k + 1];
    const double inverse = 1 / (p.pp * p.vv - p.pv * p.pv);
    const auto gain = [&](double with_position, double with_velocity) {
      return std::array{(with_position * p.vv - with_velocity * p.pv) * inverse,
                        (with_velocity * p.pp - with_position * p.pv) * inverse};
    };
    const auto a = gain(f.pp + dt * f.pv, f.pv);
    const auto b = gain(f.pv + dt * f.vv, f.vv);
    for (double* axis = means; axis < means + 4; axis += 2) {
      const double position = axis[4] - axis[0] - dt * axis[1];
      const double velocity = axis[5] - axis[1];
      axis[0] += a[0] * position + a[1] * velocity;
      axis[1] += b[0] * position + b[1] * velocity;
    }
    const Spread d{later.pp - p.pp, later.pv - p.pv, later.vv - p.vv};
    const auto between = [&](const std::array<double, 2>& u, const std::array<double, 2>& v) {
      return (u[0] * d.pp + u[1] * d.pv) * v[0] + (u[0] * d.pv + u[1] * d.vv) * v[1];
    };
    return {f.pp + between(a, a), f.pv + between(a, b), f.vv + between(b, b)};
  }

  std::vector<Spread> predicted_;
  std::vector<Spread> filtered_;
};

}  // namespace

Baseline scalar_by_axis(const Track& like) { return ByAxis(like.steps); }

}  // namespace twofilter::bench
