// The steps of a bank of filters, on tables that have one column for each member. A kernel with
// lanes takes several columns at once.
#pragma once

#include <cstddef>

namespace twofilter::kernel {

/// The rows of the tables, for so many states. A triangle is packed.
struct BankRows {
  int states;

  [[nodiscard]] constexpr int triangle() const { return states * (states + 1) / 2; }
  /// A mean and a factor.
  [[nodiscard]] constexpr int normal() const { return states + triangle(); }
  /// A transition, the factor of its noise, and an offset.
  [[nodiscard]] constexpr int move() const { return states * states + normal(); }
  /// Its scale, reference, weights and values.
  [[nodiscard]] constexpr int likelihood() const { return 1 + states * (states + 2); }
  /// The logarithm of its density, its squared distance, and a normal.
  [[nodiscard]] constexpr int pair() const { return 2 + normal(); }
};

/// A step works on the members from `first` up to `end`. Tables are `width` columns wide.
struct BankShape {
  int states;
  int members;
  std::size_t width;
  int first = 0;
  int end = members;
  /// Members switch only within groups of so many. More than one group needs the general kernel.
  int group = members;
};

/// values = rows x + unit noise
struct BankScalars {
  const double* rows;
  const double* values;
  int count;
};

struct BankKernel {
  int lanes;
  /// Row i of the `shares` is that of member i of its group in each merged normal.
  void (*mix)(const BankShape&, const double* normals, const double* shares, double* mixed);
  void (*predict)(const BankShape&, const double* moves, double* normals);
  /// `fits` gets the log-density, the squared distance, and the variance of each innovation.
  void (*update)(const BankShape&, const BankScalars&, double* normals, double* fits);
  /// `normals` are the forward estimates of the step before.
  void (*step_back)(const BankShape&, const BankScalars&, const double* moves,
                    const double* normals, double* likelihoods);
  /// `pairs` gets one table for the likelihood of each member.
  void (*fuse)(const BankShape&, const double* normals, const double* likelihoods, double* pairs);
  /// `fused` is laid out as a pair, and `smoothed` gets its normal in x.
  void (*merge)(const BankShape&, const double* normals, const double* pairs, const double* shares,
                double* fused, double* smoothed);
  /// The quick way may fail for some members, and sets their `done` to 0. Given such a member, the
  /// general kernel takes the safe way.
  void (*divide)(const BankShape&, const double* normals, const double* fused, double* likelihoods,
                 double* done);
};

/// The sizes that have lanes: two axes of constant velocity, also with a turn rate or
/// accelerations.
inline constexpr int smallest_bank_in_lanes = 4;
inline constexpr int largest_bank_in_lanes = 6;

// Defined by bank_kernel.cpp, which is compiled once for each.

BankKernel general_bank_kernel();
BankKernel lanes_bank_kernel(int states);

}  // namespace twofilter::kernel
