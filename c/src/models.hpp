#pragma once

#include <variant>

#include "calls.hpp"
#include "twofilter/sensors.hpp"

struct twofilter_model {  // NOLINT(readability-identifier-naming)
  std::variant<twofilter::Model, twofilter::TimedModel> parts;
  /// Of a model of matrices.
  std::size_t states = 0;
  /// Of all its sensors together, or of its one measurement.
  std::size_t components = 0;
  /// As far as it has been given.
  twofilter::Prior prior{};

  // With the prior. Each of these two needs a model of its kind.
  [[nodiscard]] twofilter::Model of_matrices() const;
  [[nodiscard]] twofilter::TimedModel timed() const;
  [[nodiscard]] bool is_timed() const { return parts.index() == 1; }
};
