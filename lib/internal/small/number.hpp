// What the small linear algebra asks of a number type, for plain floating-point numbers.
// lanes.hpp gives the same for SIMD vectors, so one body of code serves both.
#pragma once

#include <cmath>
#include <limits>
#include <type_traits>
#include <utility>

#include "small/expansion.hpp"

namespace twofilter::small {

template <class T>
concept Plain =
    std::is_same_v<T, double> || std::is_same_v<T, Doubled> || std::is_same_v<T, Tripled>;

template <class V>
inline constexpr double epsilon = std::numeric_limits<double>::epsilon();
template <>
inline constexpr double epsilon<Doubled> = 0x1p-104;
/// Far coarser than its digits, since the thresholds of exact measurements are set for this.
template <>
inline constexpr double epsilon<Tripled> = 0x1p-112;

/// A sum of squares below this may have lost digits to underflow, and counts as zero.
inline constexpr double negligible = 1e-290;

template <Plain T>
T select(bool condition, T yes, T no) {
  return condition ? yes : no;
}

template <Plain T>
T zero_unless(bool condition, T value) {
  return condition ? value : T(0);
}

template <Plain T>
T zero_if(bool condition, T value) {
  return condition ? T(0) : value;
}

template <Plain T>
T max(T a, T b) {
  return a < b ? b : a;
}

template <Plain T>
T abs(T x) {
  return x < 0 ? -x : x;
}

template <Plain T>
T sqrt(T x) {
  if constexpr (std::is_same_v<T, double>) {
    return std::sqrt(x);
  } else {
    return square_root(x);
  }
}

template <Plain T>
bool is_number(T x) {
  return !std::isnan(static_cast<double>(x));
}

inline bool all(bool condition) { return condition; }
inline bool both(bool a, bool b) { return a && b; }
inline bool either(bool a, bool b) { return a || b; }

/// How a number type meets memory, which always holds doubles, `count` to a value.
template <class V>
struct Lanes {
  static constexpr int count = 1;
  static V load(const double* from) { return *from; }
  static void store(V value, double* to) { *to = static_cast<double>(value); }
};

/// The sum of the logarithms of many positive numbers.
template <class V>
class LogSum {
 public:
  void add(V x) {
    const auto factor = static_cast<double>(x);
    const double product = product_ * factor;
    if (product > 1e-100 && product < 1e100) {
      product_ = product;
    } else {
      sum_ += std::log(std::exchange(product_, 1)) + std::log(factor);
    }
  }
  [[nodiscard]] V value() const { return sum_ + std::log(product_); }

  template <class Visit>
  void for_each_part(Visit& visit) {
    visit.as_sum(product_);
    visit.as_sum(sum_);
  }

 private:
  double product_ = 1;
  double sum_ = 0;
};

}  // namespace twofilter::small
