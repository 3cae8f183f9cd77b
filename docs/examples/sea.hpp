// What tracker.cpp is fed with: simulated targets, and the plots of a radar on a turning ship.
#pragma once

#include <numbers>
#include <random>
#include <twofilter/twofilter.hpp>

namespace sea {

inline constexpr std::size_t targets = 20;
inline constexpr std::size_t scan_count = 100;
inline constexpr double scan_time = 2;
inline constexpr double density = 0.05;

struct Plot {
  double time;
  arma::vec values;  ///< range, and azimuth from the bow
  twofilter::Facts facts;
};

struct Scan {
  std::vector<Plot> on_time;
  std::vector<Plot> late;
};

class World {
 public:
  explicit World(unsigned seed = 1) : random_(seed), truth_(4, targets, scan_count) {
    const auto motion = twofilter::Motion::constant_velocity(2, density);
    for (std::size_t i = 0; i < targets; ++i) {
      const double range = uniform(4000, 9000);
      const double angle = 2 * std::numbers::pi * static_cast<double>(i) / targets;
      arma::vec state{range * std::sin(angle), uniform(-8, 8), range * std::cos(angle),
                      uniform(-8, 8)};
      for (std::size_t k = 0; k < scan_count; ++k) {
        truth_.slice(k).col(i) = state;
        state = motion.advance(state, scan_time) + motion.noise_factor(scan_time) * normal(4);
      }
    }
    for (std::size_t k = 0; k < scan_count; ++k) scans.push_back(scan_of(k));
  }

  /// In metres.
  [[nodiscard]] double miss(std::size_t target, const twofilter::TimedEstimate& estimate) const {
    const arma::vec error =
        estimate.mean - truth_.slice(std::lround(estimate.time / scan_time)).col(target);
    return std::hypot(error[0], error[2]);
  }

  [[nodiscard]] std::size_t nearest(const twofilter::TimedEstimate& estimate) const {
    arma::vec misses(targets);
    for (std::size_t i = 0; i < targets; ++i) misses[i] = miss(i, estimate);
    return misses.index_min();
  }

  std::vector<Scan> scans;

 private:
  double uniform(double least, double most) {
    return std::uniform_real_distribution(least, most)(random_);
  }

  arma::vec normal(arma::uword count) {
    return arma::vec(count).imbue([&] { return std::normal_distribution()(random_); });
  }

  /// One target in ten is missed, one plot in ten is late, and 15 are clutter.
  Scan scan_of(std::size_t k) {
    const double time = scan_time * static_cast<double>(k);
    const double heading = 0.01 * time;
    const arma::vec ship{1000 * (1 - std::cos(heading)), 1000 * std::sin(heading)};
    Scan scan;
    const auto report = [&](double range, double azimuth) {
      const arma::mat factor =
          uniform(0.5, 2) * arma::mat{{15, 0}, {0.003 * uniform(-1, 1), 0.002}};
      (uniform(0, 1) < 0.1 ? scan.late : scan.on_time)
          .push_back(
              {time,
               arma::vec{range, azimuth} + factor * normal(2),
               {.covariance = factor * factor.t(), .position = ship, .orientation = {-heading}}});
    };
    for (std::size_t i = 0; i < targets; ++i) {
      const double east = truth_(0, i, k) - ship[0];
      const double north = truth_(2, i, k) - ship[1];
      if (uniform(0, 1) < 0.9) report(std::hypot(east, north), std::atan2(east, north) - heading);
    }
    for (int i = 0; i < 15; ++i) {
      const double range = uniform(1000, 12'000);
      report(range, uniform(0, 2 * std::numbers::pi));
    }
    return scan;
  }

  std::mt19937_64 random_;
  arma::cube truth_;
};

}  // namespace sea
