// An IMU's readings as functions of its own time. They are linear between the rows, and hold for a
// moment beyond the ends of each stretch of rows.
#pragma once

#include <span>
#include <vector>

#include "inertial/rotations.hpp"

namespace twofilter::detail {

/// What the readings add up to over some time, along the axes that the IMU has at its start, and
/// with no gravity: (43) of docs/method.md.
struct Increments {
  Quaternion turn{1, 0, 0, 0};
  arma::vec3 velocity = arma::vec3(arma::fill::zeros);
  arma::vec3 position = arma::vec3(arma::fill::zeros);
  /// The integral of the turn's matrix, and the integral of that. They are what a bias takes away.
  arma::mat33 turned = arma::mat33(arma::fill::zeros);
  arma::mat33 turned_twice = arma::mat33(arma::fill::zeros);
  arma::mat33 velocity_by_rate_bias = arma::mat33(arma::fill::zeros);
  arma::mat33 position_by_rate_bias = arma::mat33(arma::fill::zeros);
  /// What rows that are missing add to the variance of the velocity and of the turn, on each axis.
  double velocity_variance = 0;
  double turn_variance = 0;
};

class ImuRows {
 public:
  /// A longer gap ends a stretch, in seconds.
  static constexpr double longest_bridged = 0.5;

  struct Row {
    double time;
    std::array<double, 6> values;

    [[nodiscard]] arma::vec3 force() const { return {values[0], values[1], values[2]}; }
    [[nodiscard]] arma::vec3 rate() const { return {values[3], values[4], values[5]}; }
  };
  /// With the moments for which its ends hold.
  struct Stretch {
    double from;
    double to;
  };

  static const ImuRows& of(const Imu& imu) { return *imu.rows_; }

  void append(const arma::vec& times, const arma::mat& readings);
  void forget_before(double time);

  [[nodiscard]] std::span<const Row> rows() const { return rows_; }
  [[nodiscard]] std::span<const Stretch> stretches() const { return stretches_; }
  /// Whether rows are missing between two that lie so far apart.
  [[nodiscard]] bool is_gap(double interval) const;

  [[nodiscard]] bool covers(double time) const;
  /// The next time at which that changes. It may be infinite.
  [[nodiscard]] double next_edge(double time) const;

  // These need a time, or times, that one stretch covers.

  [[nodiscard]] Row at(double time) const;
  [[nodiscard]] arma::vec3 mean_rate(double from, double to) const;
  [[nodiscard]] Increments increments(double from, double to, const arma::vec3& force_bias,
                                      const arma::vec3& rate_bias) const;

 private:
  /// The number of rows up to this time.
  [[nodiscard]] std::size_t count_until(double time) const;
  /// Between the rows `next` - 1 and `next`.
  [[nodiscard]] Row between(std::size_t next, double time) const;
  /// Calls `visit(first, second, next)` for each part in which the readings are linear.
  template <class Visit>
  void for_each_part(double from, double to, Visit visit) const;
  void add_doubt(std::size_t next, double duration, Increments& to) const;

  std::vector<Row> rows_;
  std::vector<Stretch> stretches_;
  /// Of the intervals within stretches.
  double interval_sum_ = 0;
  double interval_count_ = 0;
};

}  // namespace twofilter::detail
