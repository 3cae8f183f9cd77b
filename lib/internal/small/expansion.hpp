// Higher precision as a sum of two or three doubles, each within the rounding of the one before,
// after Dekker (1971). It has the range of a double, and the same digits on every processor. It
// relies on each rounding, so a file that computes with it is compiled with -ffp-contract=off.
#pragma once

#include <array>
#include <cmath>
#include <compare>
#include <limits>

namespace twofilter::small {

template <int Count>
class Expansion {
 public:
  constexpr Expansion() = default;
  constexpr Expansion(double value) : parts_{value} {}

  [[nodiscard]] std::array<double, Count>& parts() { return parts_; }
  explicit constexpr operator double() const { return parts_[0]; }

  friend bool operator==(const Expansion& a, const Expansion& b) {
    return a[0] == b[0] && a[1] == b[1] && a[Count - 1] == b[Count - 1];
  }
  friend std::partial_ordering operator<=>(const Expansion& a, const Expansion& b) {
    if (a[0] != b[0]) return a[0] <=> b[0];
    return a[1] != b[1] ? a[1] <=> b[1] : a[Count - 1] <=> b[Count - 1];
  }

  friend Expansion operator-(Expansion a) {
    for (double& part : a.parts_) part = -part;
    return a;
  }

  /// Its error is relative to the terms, as the error analysis of every recursion allows.
  friend Expansion operator+(const Expansion& a, const Expansion& b) {
    const Exact first = sum_of(a[0], b[0]);
    if constexpr (Count == 2) {
      return from(first.value, first.error + (a[1] + b[1]));
    } else {
      return from(first, sum_of(a[1], b[1]), a[2] + b[2]);
    }
  }
  friend Expansion operator-(const Expansion& a, const Expansion& b) { return a + -b; }

  friend Expansion operator*(const Expansion& a, const Expansion& b) {
    const Exact first = product_of(a[0], b[0]);
    if constexpr (Count == 2) {
      return from(first.value, first.error + (a[0] * b[1] + a[1] * b[0]));
    } else {
      const Exact left = product_of(a[0], b[1]);
      const Exact right = product_of(a[1], b[0]);
      return from(first, sum_of(left.value, right.value),
                  left.error + right.error + (a[0] * b[2] + a[1] * b[1] + a[2] * b[0]));
    }
  }

  friend Expansion operator/(const Expansion& a, const Expansion& b) {
    return refined(a[0] / b[0], [&](const Expansion& x) { return (a - b * x)[0] / b[0]; });
  }

  friend Expansion square_root(const Expansion& a) {
    return refined(std::sqrt(a[0]),
                   [&](const Expansion& x) { return (a - x * x)[0] / (2 * x[0]); });
  }

  Expansion& operator+=(const Expansion& other) { return *this = *this + other; }
  Expansion& operator-=(const Expansion& other) { return *this = *this - other; }
  Expansion& operator*=(const Expansion& other) { return *this = *this * other; }
  Expansion& operator/=(const Expansion& other) { return *this = *this / other; }

 private:
  /// A rounded result, and all that the rounding took from it.
  struct Exact {
    double value;
    double error;
  };

  double operator[](int i) const { return parts_[i]; }

  static Exact sum_of(double a, double b) {
    const double sum = a + b;
    const double of_b = sum - a;
    return {sum, (a - (sum - of_b)) + (b - of_b)};
  }

  static Exact product_of(double a, double b) {
    const double product = a * b;
#if defined(__FMA__) || defined(__ARM_FEATURE_FMA)
    return {product, std::fma(a, b, -product)};
#else
    const auto upper_half = [](double x) {
      const double shifted = x * (0x1p27 + 1);
      return shifted - (shifted - x);
    };
    const double a1 = upper_half(a);
    const double b1 = upper_half(b);
    return {product, ((a1 * b1 - product) + a1 * (b - b1) + (a - a1) * b1) + (a - a1) * (b - b1)};
#endif
  }

  /// At the ends of the range a correction may be NaN. A double's result then stands.
  static bool is_finite(double x) { return std::abs(x) <= std::numeric_limits<double>::max(); }

  static Expansion from(double value, double correction) {
    Expansion result = value + correction;
    if (!is_finite(result[0])) [[unlikely]]
      return value;
    result.parts_[1] = correction - (result[0] - value);
    return result;
  }

  /// Each of the three is of the size of the rounding of the one before.
  static Expansion from(Exact first, Exact second, double third) {
    const Exact middle = sum_of(first.error, second.value);
    const Exact upper = sum_of(first.value, middle.value);
    const Exact lower = sum_of(upper.error, middle.error + second.error + third);
    const Exact top = sum_of(upper.value, lower.value);
    const Exact rest = sum_of(top.error, lower.error);
    if (!is_finite(top.value)) [[unlikely]]
      return first.value;
    Expansion result;
    result.parts_ = {top.value, rest.value, rest.error};
    return result;
  }

  /// Each of Newton's steps gives one more part.
  template <class Step>
  static Expansion refined(Expansion x, Step step) {
    for (int i = 1; i < Count; ++i) {
      if (const double correction = step(x); is_finite(correction)) x += correction;
    }
    return x;
  }

  std::array<double, Count> parts_{};
};

using Doubled = Expansion<2>;
using Tripled = Expansion<3>;

}  // namespace twofilter::small
