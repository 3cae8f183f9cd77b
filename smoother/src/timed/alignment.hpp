// A first attitude for an inertial motion, however the IMU is mounted. Over some seconds, the
// forces that it reads and those that a rough path needs differ by one rotation, which has a closed
// form.
#pragma once

#include "timed/problem.hpp"

namespace twofilter::detail {

/// As the other sensors alone give it.
struct RoughPath {
  arma::vec times;
  /// Position and velocity, axis by axis, on any chart.
  arma::mat states;
  /// The times at which they have measured anything, in order.
  std::vector<double> measured;

  /// The median interval of those, or 1 if there is none.
  [[nodiscard]] double usual_interval() const;
  [[nodiscard]] arma::vec3 velocity_at(double time) const;
};

/// Refers to the rows and the path. A clock offset is how far the IMU's clock is ahead.
class Alignment {
 public:
  /// It covers the path, and so many seconds more on either side.
  Alignment(const ImuRows& rows, const RoughPath& path, double clock_offset, double margin = 0);

  /// The mean square of the force that no rotation explains. It is infinite if there is none.
  [[nodiscard]] double misfit(double clock_offset, const arma::vec3& rate_bias) const;
  /// One that makes that small, for a bias that is about so large.
  [[nodiscard]] arma::vec3 rate_bias(double clock_offset, double size) const;
  /// At the times of the path, one to a column.
  [[nodiscard]] arma::mat attitudes(double clock_offset, const arma::vec3& rate_bias) const;

 private:
  /// A second or so of the IMU's time.
  struct Block {
    double from;
    double to;
    Increments sums;
  };
  /// Of a block: its turn since the first of some, and its mean forces.
  struct Forces {
    Quaternion turn;
    /// As read, along the IMU's axes at that first, and as the path needs it.
    arma::vec3 read;
    arma::vec3 needed;
    bool is_measured;
  };

  [[nodiscard]] std::vector<Forces> forces(std::span<const Block> blocks, double clock_offset,
                                           const arma::vec3& rate_bias) const;
  [[nodiscard]] arma::vec misses(double clock_offset, const arma::vec3& rate_bias) const;
  /// At the start of each block.
  [[nodiscard]] static std::vector<Quaternion> followed(const std::vector<Forces>& forces);

  const ImuRows& rows_;
  const RoughPath& path_;
  double usual_interval_;
  /// For each stretch of the rows.
  std::vector<std::vector<Block>> blocks_;
};

/// From a rough path at the times of the problem.
Start aligned_start(const TimedProblem& problem, const RoughPath& path);
/// From one that the built-in sensors give.
Start aligned_start(const TimedProblem& problem);

}  // namespace twofilter::detail
