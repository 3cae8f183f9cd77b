// Compiled once per instruction set: see smoother/CMakeLists.txt.
#include "execution/kernels.hpp"
#include "small/lanes.hpp"

namespace twofilter::kernel {
namespace {

const Term* replay(const Assignment* first, int count, const Term* terms, double* values) {
  using Lanes = small::Lanes<small::Pack>;
  for (const Assignment* assignment = first; assignment != first + count; ++assignment) {
    std::array<small::Pack, replay_tracks / Lanes::count> sums;
    for (small::Pack& sum : sums) sum = assignment->constant;
    for (const Term* end = terms + assignment->terms; terms != end; ++terms) {
      const double* from = values + terms->from * replay_tracks;
      for (std::size_t i = 0; i < sums.size(); ++i)
        sums[i] += Lanes::load(from + i * Lanes::count) * terms->coefficient;
    }
    for (std::size_t i = 0; i < sums.size(); ++i)
      Lanes::store(sums[i], values + assignment->to * replay_tracks + i * Lanes::count);
  }
  return terms;
}

}  // namespace

template <>
Replay compiled_replay<Target::TWOFILTER_TARGET>() {
  return replay;
}

}  // namespace twofilter::kernel
