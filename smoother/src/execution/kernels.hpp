// The compiled kernels. Takes a size or a precision, and gives the one that this processor runs
// best.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "execution/job.hpp"

namespace twofilter::kernel {

/// `baseline` is what the compiler targets by default; the others exist on x86-64 only.
enum class Target { baseline, avx2, avx512 };

inline constexpr int sharing_states = 2;
inline constexpr int largest_diffuse = 3;

/// What each lane carries beside its covariance. Only one of these may be other than its default.
struct Means {
  /// For the 2 or 3 axes of a track that differ only in their values. They must have
  /// `sharing_states` states, and get the `equivalent` form alone.
  int runs = 1;
  /// Whether every state is diffuse, of at most `largest_diffuse`.
  bool diffuse = false;
};

/// Defined by lanes_kernel.cpp, which is compiled once for each pair of arguments. With 0 states,
/// it takes any number.
template <Target InstructionSet, int States>
Kernel compiled_kernel(Means means);

/// The targets that this processor runs, narrowest first.
const std::vector<Target>& supported_targets();

/// The kernel for `sequences` sequences of up to `largest_in_lanes` states: the narrowest SIMD one
/// that holds them all, or else the widest. Tests name a target instead.
Kernel lanes_kernel(int states, Means means, std::size_t sequences, std::optional<Target> target);

/// One step of a recursion whose coefficients are the same for every track: see batch/gains.hpp.
struct Assignment {
  int to;
  int terms;
  double constant;
};
struct Term {
  int from;
  double coefficient;
};
inline constexpr int replay_tracks = 32;
/// Carries out the assignments in turn on `values`, in which each variable has `replay_tracks`
/// doubles. Returns the end of the terms that they used.
using Replay = const Term* (*)(const Assignment* first, int count, const Term* terms,
                               double* values);

/// Defined by replay_kernel.cpp, which is compiled once for each target.
template <Target InstructionSet>
Replay compiled_replay();
Replay widest_replay();

/// As many numbers as there are lanes, which lie side by side in an array of each lane.
struct Patch {
  std::size_t offset;  ///< of the first, in those arrays
  /// Of each one's value for all lanes, in some records.
  std::array<std::uint32_t, most_lanes> places;
};

/// They move patches between the lanes' arrays and records.
struct Transposes {
  void (*to_records)(const Patch* first, const Patch* end, const double* const* arrays,
                     double* records);
  void (*from_records)(const Patch* first, const Patch* end, const double* records,
                       double* const* arrays);
};

/// Defined by transpose_kernel.cpp.
template <Target InstructionSet>
Transposes compiled_transposes();
/// Null, unless a kernel of so many lanes gains by them.
Transposes transposes_for(std::size_t lanes);

/// In one, two or three doubles.
enum class Precision { normal, doubled, tripled };

/// One lane, any size, and every feature of a job.
Kernel general_kernel(Precision precision);

/// Defined by general_kernel.cpp, which is compiled once for each precision.
template <Precision Digits>
Kernel compiled_general_kernel();

}  // namespace twofilter::kernel
