// The figure of fit that every result has, and the note for one that is far from fitting.
#pragma once

#include <string>

#include "execution/outcome.hpp"

namespace twofilter::detail {

struct FitSums {
  /// Of the standardised innovations.
  double squares = 0;
  /// The measured values, less those that only served to determine diffuse states.
  double freedom = 0;

  [[nodiscard]] double figure() const { return freedom > 0 ? squares / freedom : 0; }
  /// Whether the squares exceed what the model allows, by so many deviations of their sum.
  [[nodiscard]] bool exceeds(double deviations) const {
    return freedom > 0 &&
           squares > freedom + deviations * (std::sqrt(2 * freedom) + deviations / 2);
  }
  [[nodiscard]] bool is_gross() const {
    constexpr double gross = 3;
    constexpr double beyond_chance = 5;
    return squares > gross * freedom && exceeds(beyond_chance);
  }
  /// Empty, unless it is.
  [[nodiscard]] std::string note() const;
};

/// No measurement misses its estimate by so many deviations, if the model is right.
inline constexpr double gross_miss = 8;

/// Empty, unless that miss is gross.
std::string note_on_miss(std::size_t step, double deviations);

/// Copies the outcome into the summary fields of a result, whose prior has so many diffuse states.
FitSums summarise(const Outcome& outcome, const arma::mat& measurements, std::size_t diffuse,
                  Smoothed& result);

/// One wild measurement hides in the figure of a long track. Unless there is a note already, this
/// looks for it.
void note_worst_miss(const Equation& measurement, const arma::mat& measurements, Smoothed& result);

/// Both, for a model of matrices. It looks only if the figure gives cause, which costs nothing.
void summarise(const Outcome& outcome, const Model& model, const arma::mat& measurements,
               Smoothed& result);

/// The values that are not missing.
double count_present(const arma::mat& measurements);

}  // namespace twofilter::detail
