// What a kernel is asked to do, in terms that are the same for every size and instruction set.
//
// A kernel smooths one sequence per SIMD lane: stretches of one track, independent blocks of one
// model, or different tracks. In memory a value is one double per lane, side by side.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <memory_resource>

#include "recursions/observer.hpp"

namespace twofilter::kernel {

inline constexpr int most_lanes = 8;
inline constexpr int most_runs = 3;  ///< in a kernel with lanes
/// Numbers of states: see lanes_kernel.cpp and overlap.hpp.
inline constexpr int largest_in_lanes = 64;
inline constexpr int largest_fixed = 6;  ///< with both forms and the details
inline constexpr int largest_overlapping = 3;

/// Where the values of one step lie. Matrices are row-major; triangles are lower and packed.
///
/// An input record holds the transition into its step, then that step's measurements as
/// independent scalars. The prior is the transition into step 0, from a state of zero.
struct Layout {
  int states;
  int scalars;  ///< in a Job at least 1, if only a missing one
  /// Data sets that share every covariance. More than one needs a kernel made for it, or a general
  /// one and an observer.
  int runs = 1;

  [[nodiscard]] constexpr int triangle() const { return states * (states + 1) / 2; }
  [[nodiscard]] static constexpr int transition() { return 0; }
  [[nodiscard]] constexpr int noise() const { return states * states; }
  [[nodiscard]] constexpr int offset(int run = 0) const {
    return noise() + triangle() + run * states;
  }
  /// A scalar is a row of the measurement matrix, a value per run (NaN if missing) and a variance.
  /// An exact one may have, for its variance, minus the square of the numbers behind its value.
  [[nodiscard]] constexpr int row(int scalar) const {
    return offset(runs) + scalar * (states + runs + 1);
  }
  [[nodiscard]] constexpr int value(int scalar) const { return row(scalar) + states; }
  [[nodiscard]] constexpr int variance(int scalar) const { return value(scalar) + runs; }
  [[nodiscard]] constexpr int input_size() const { return row(scalars); }
  /// An output record is the triangle of the covariance, then the mean of each run.
  [[nodiscard]] constexpr int mean(int run) const { return triangle() + run * states; }
  [[nodiscard]] constexpr int output_size() const { return mean(runs); }
  /// A piece has its means, its factor and its misfit, as in recursions/pieces.hpp.
  [[nodiscard]] constexpr int piece_size() const {
    return (states + 1) * states + triangle() + triangle() + states + 1;
  }

  /// Fills one lane of a record after its sequence has ended: a state of zero, and no data.
  void put_nothing(double* record, std::size_t lanes) const {
    for (int slot = 0; slot < row(0); ++slot) record[slot * lanes] = 0;
    for (int i = 0; i < scalars; ++i) {
      record[value(i) * lanes] = std::numeric_limits<double>::quiet_NaN();
    }
  }
};

/// How many records of so many doubles to handle at a time: enough to pay for the copying loops,
/// and few enough to stay in the cache.
constexpr std::size_t records_at_once(std::size_t record_size, std::size_t steps) {
  return std::min<std::size_t>(record_size > 1000 ? 4 : 16, steps);
}

class Source {
 public:
  struct Records {
    const double* first;
    std::size_t count;
    bool factored;  ///< whether the noise is a triangular factor rather than a covariance
  };

  virtual ~Source() = default;
  [[nodiscard]] virtual Layout layout() const = 0;
  [[nodiscard]] virtual std::size_t steps() const = 0;
  /// At least one record, from `step` on. They last until the next call, and do not reach across a
  /// job's `own_steps`.
  virtual Records read(std::size_t step) = 0;
  /// The triangular noise factor of a record whose covariance needs pivoting.
  virtual const double* factor(std::size_t step) = 0;
};

class Sink {
 public:
  struct Room {
    double* first;
    std::size_t count;
  };

  virtual ~Sink() = default;
  virtual Room room() = 0;
  /// Takes the records of `count` steps from `step` on, which are at the start of the room.
  virtual void write(std::size_t step, std::size_t count) = 0;
  /// Tells a sink of one lane that the covariance at the start of the room is that of every step.
  virtual void expect_one_covariance() {}
};

/// What a kernel with lanes can tell of each step beside the smoothed estimate. The estimates are
/// output records, and the others square matrices.
enum class Detail {
  predicted,  ///< with the triangular factor in place of the covariance
  forward,
  backward,
  cross_covariance,
  lag_one,  ///< Cov(x[k+1], x[k])
  /// Of the noise into this step, given its state and the earlier measurements: the covariance, the
  /// predicted state, and the gain on the state less that.
  process_noise,
};

class DetailSink {
 public:
  virtual ~DetailSink() = default;
  [[nodiscard]] virtual bool wants(Detail detail) const = 0;
  /// Room for a record of any detail.
  virtual double* room() = 0;
  virtual void write(Detail detail, std::size_t step) = 0;
};

/// What became of one lane.
struct Report {
  enum class Fault { none, contradiction, undetermined };

  /// Estimated rounding error in posterior standard deviations; infinite after an overflow.
  double rounding_error = 0;
  std::size_t error_step = 0;
  double log_likelihood = 0;
  double misfit = 0;        ///< the sum of the squared standardised innovations
  std::size_t repeats = 0;  ///< exact scalars that brought no news
  double value_size = 0;    ///< the most deviations of its innovation that a value lay from zero

  Fault fault = Fault::none;
  std::size_t fault_step = 0;  ///< of a contradiction
  int fault_index = 0;         ///< the scalar that contradicts, or the undetermined diffuse state
  double fault_size = 0;       ///< by how much the scalar misses
};

using Reports = std::array<Report, most_lanes>;

struct Job {
  Layout layout{};
  std::size_t steps = 0;
  int used_lanes = 1;
  /// The rounding error at which a kernel may give up early.
  double tolerance = 0;
  Source* source = nullptr;
  /// Without one, only the forward filter runs.
  Sink* sink = nullptr;
  /// For the trace.
  std::pmr::memory_resource* memory = std::pmr::new_delete_resource();
  /// The first columns of record 0's transition are this many diffuse directions.
  int diffuse = 0;
  /// The steps from this one on only tell the way back of later measurements. The log-likelihood
  /// and the misfit leave them out.
  std::size_t own_steps = steps;
  /// If set, gets the forward estimate after the own steps, like a `Detail::predicted`.
  double* forward_end = nullptr;
  /// Needs a kernel with lanes and one mean, and the equivalent form.
  DetailSink* details = nullptr;
  /// If set, a scalar may have zero variance, provided that it can repeat no other. An error is
  /// then measured against the sum of a state's variance and this one. Only the equivalent form
  /// smooths such a job.
  const double* least_variances = nullptr;

  // The rest needs a general kernel.

  /// Whether a scalar may have zero variance, and repeat others.
  bool exact = false;
  const Observer* observer = nullptr;
  /// If set, each state's typical deviation. Where it is known exactly, its errors are held to
  /// that.
  const double* typical_deviations = nullptr;
  /// Whether the likelihood form caps its information. That needs tripled precision.
  bool capped = false;
};

/// The two ways to carry the later measurements: recursions/backward_filter.hpp and
/// likelihood_form.hpp. With exact measurements, relative_form.hpp stands in for the second.
enum class BackwardPass { equivalent, likelihood };

struct Kernel {
  int lanes;
  void (*run)(BackwardPass pass, const Job& job, Reports& reports);
  /// How many runs each lane of a fixed-size kernel carries.
  int runs = 1;
  /// Sums up the job's steps as a piece for each run. It needs lanes, and no diffuse state.
  void (*sum_up)(const Job& job, double* piece) = nullptr;
};

}  // namespace twofilter::kernel
