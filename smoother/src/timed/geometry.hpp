// What the places and kinds of the built-in sensors can tell of a path, and what they cannot.
#pragma once

#include <optional>
#include <string>

#include "timed/problem.hpp"

namespace twofilter::detail {

/// Of the components that have a measurement. Refers to the problem.
class Geometry {
 public:
  explicit Geometry(const TimedProblem& problem);

  /// Whether one sighting gives the whole position, so that there is no doubt where to start.
  [[nodiscard]] bool fixes_position() const;
  /// Whether a path on the Earth, whose height is in doubt, lies below the ellipsoid on the whole.
  [[nodiscard]] bool is_underground(const arma::mat& path) const;
  /// Whether that holds and all functions are built in, so that no other path can fit better.
  [[nodiscard]] bool leaves_one_path() const;
  [[nodiscard]] bool has_own_sensor() const { return has_own_sensor_; }

  /// If the path can be stretched or turned without any change in what is measured or known
  /// beforehand: a sentence that says so.
  [[nodiscard]] std::optional<std::string> symmetry() const;

  /// Whether, for half of the path, its uncertainty reaches back to a sensor of angles. There any
  /// angle fits, and a linearisation means nothing.
  [[nodiscard]] bool reaches_sensor(const Estimates& estimates) const;
  /// The same, for the last angle that any one sensor measures.
  [[nodiscard]] bool ends_at_sensor(const Estimates& estimates) const;

  /// The distinct places whose quantities tell any of these, one to a column. Of a sensor that
  /// moves, a sample.
  [[nodiscard]] arma::mat places(std::initializer_list<Tells> kinds) const;

 private:
  struct Measured {
    arma::uword row;
    const QuantityRow* quantity;
    arma::uvec steps;
  };

  [[nodiscard]] bool reaches_sensor_at(const Measured& component, const Estimates& estimates,
                                       arma::uword k) const;
  /// Whether the position along this axis is measured directly.
  [[nodiscard]] bool measures_along(std::size_t axis) const;
  [[nodiscard]] arma::vec place_at(const Measured& component, arma::uword step) const;

  const TimedProblem& problem_;
  const Motion& motion_;
  std::vector<Measured> built_in_;
  bool has_own_sensor_ = false;
};

}  // namespace twofilter::detail
