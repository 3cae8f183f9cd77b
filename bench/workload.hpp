// The work that is timed, as plain numbers: the Eigen baseline is built with other flags, and so
// shares no library code with the rest.
#pragma once

#include <cstddef>
#include <vector>

namespace twofilter::bench {

/// One track of a model with per-step transitions. Matrices are column-major.
struct Track {
  int states;
  int components;
  std::size_t steps;
  std::vector<double> times{};
  std::vector<double> prior_mean{};
  std::vector<double> prior_covariance{};
  std::vector<double> transitions{};
  std::vector<double> process_noises{};
  std::vector<double> measurement_matrix{};
  std::vector<double> measurement_noise{};
  std::vector<double> measurements{};
  /// Whether the first transition and its noise serve for all steps.
  bool constant = false;
};

/// Preallocated results.
struct Answer {
  std::vector<double> means;
  std::vector<double> covariances;
};

inline constexpr double density = 0.1;

/// Constant velocity of that noise density, with irregular steps; positions are measured.
Track constant_velocity_track(int axes, std::size_t steps, unsigned seed);

/// A stable model in which every matrix is dense, with irregular steps.
Track coupled_track(int states, int components, std::size_t steps, unsigned seed);

/// A dense model that turns fast and decays slowly, in short steps, with noise for measurements.
Track dense_track(int states, int components, std::size_t steps, bool constant);

Answer answer_for(const Track& track);

}  // namespace twofilter::bench
