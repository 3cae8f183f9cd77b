// What the small linear algebra asks of a number type, for plain floating-point numbers.
// lanes.hpp gives the same for SIMD vectors, so one body of code serves both.
#pragma once

#include <cmath>
#include <limits>
#include <type_traits>

namespace twofilter::small {

#ifdef __SIZEOF_FLOAT128__
__extension__ using Quad = __float128;
inline constexpr double quad_epsilon = 0x1p-112;
#else
using Quad = long double;
inline constexpr double quad_epsilon = std::numeric_limits<long double>::epsilon();
#endif

template <class T>
concept Plain = std::is_floating_point_v<T> || std::is_same_v<T, Quad>;

template <class V>
inline constexpr double epsilon = std::numeric_limits<double>::epsilon();
template <>
inline constexpr double epsilon<Quad> = quad_epsilon;
#ifdef __SIZEOF_FLOAT128__
template <>
inline constexpr double epsilon<long double> = std::numeric_limits<long double>::epsilon();
#endif

/// A sum of squares below this may have lost digits to underflow, and counts as zero.
inline constexpr double negligible = 1e-290;

template <Plain T>
T select(bool condition, T yes, T no) {
  return condition ? yes : no;
}

template <Plain T>
T zero_unless(bool condition, T value) {
  return condition ? value : 0;
}

template <Plain T>
T zero_if(bool condition, T value) {
  return condition ? 0 : value;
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
  if constexpr (std::is_same_v<T, double> || std::is_same_v<T, long double>) {
    return std::sqrt(x);
  } else {
    const T root = std::sqrt(static_cast<long double>(x));
    return root > 0 ? (root + x / root) / 2 : root;  // one Newton step doubles the digits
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
    product_ *= static_cast<long double>(x);
    if (product_ > 1e-100L && product_ < 1e100L) return;
    sum_ += std::log(product_);
    product_ = 1;
  }
  [[nodiscard]] V value() const { return static_cast<V>(sum_ + std::log(product_)); }

  template <class Visit>
  void for_each_part(Visit& visit) {
    visit(product_, sum_);
  }

 private:
  long double product_ = 1;
  long double sum_ = 0;
};

}  // namespace twofilter::small
