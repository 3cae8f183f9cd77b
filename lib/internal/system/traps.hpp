// NaN marks what is missing, infinity what is open, and idle SIMD lanes hold anything. So our work
// raises floating-point exceptions as a matter of course, which a host may have made fatal.
#pragma once

#include <cfenv>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace twofilter::detail {

/// While it lives, nothing traps in its thread, or in one that this starts. The host's traps and
/// flags are then as they were. Each public function that computes begins with one.
class WithoutTraps {
 public:
  WithoutTraps() : is_holding_(may_trap()) {
    if (is_holding_) std::feholdexcept(&host_);
  }
  WithoutTraps(const WithoutTraps&) = delete;
  WithoutTraps& operator=(const WithoutTraps&) = delete;
  ~WithoutTraps() {
    if (is_holding_) std::fesetenv(&host_);
  }

 private:
  /// Asking takes a few cycles, and holding a hundred.
  static bool may_trap() {
#ifdef __x86_64__
    return _MM_GET_EXCEPTION_MASK() != _MM_MASK_MASK;
#else
    return true;
#endif
  }

  bool is_holding_;
  std::fenv_t host_{};
};

/// For the initialisers of a constructor.
template <class Work>
auto without_traps(Work work) {
  const WithoutTraps held;
  return work();
}

}  // namespace twofilter::detail
