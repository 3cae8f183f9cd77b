// A SIMD vector of doubles that behaves like one number (see number.hpp). Its width follows the
// flags of the including source file, and its name the target, so that code built for
// different processors never shares a symbol. No other header includes Highway.
#pragma once

// The vectors of these targets have no size at compile time, so they cannot be members. Highway
// takes the next best, such as NEON.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#include <hwy/highway.h>

#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>

#include "small/number.hpp"

namespace twofilter::small {
inline namespace TWOFILTER_TARGET {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;

struct Mask {
  hn::Mask<Tag> bits;

  friend bool all(Mask mask) { return hn::AllTrue(Tag(), mask.bits); }
  friend Mask both(Mask a, Mask b) { return {hn::And(a.bits, b.bits)}; }
  friend Mask either(Mask a, Mask b) { return {hn::Or(a.bits, b.bits)}; }
};

struct Pack {
  // A store of Highway's own type may alias anything, and would have every size and pointer loaded
  // again. Mutable, because GCC 12 keeps every const aggregate in memory.
  using Values [[gnu::vector_size(sizeof(hn::Vec<Tag>))]] = double;
  mutable Values values;

  Pack() = default;
  Pack(hn::Vec<Tag> each) : values(__builtin_bit_cast(Values, each)) {}
  Pack(double every) : Pack(hn::Set(Tag(), every)) {}
  // Trivial copies would make matrices move as bytes, in pieces that stall the wider loads after.
  // NOLINTBEGIN(modernize-use-equals-default,cert-oop54-cpp,bugprone-unhandled-self-assignment)
  Pack(const Pack& other) noexcept : values(other.values) {}
  Pack& operator=(const Pack& other) noexcept {
    values = other.values;
    return *this;
  }
  // NOLINTEND(modernize-use-equals-default,cert-oop54-cpp,bugprone-unhandled-self-assignment)

  [[nodiscard]] hn::Vec<Tag> vector() const { return __builtin_bit_cast(hn::Vec<Tag>, values); }

  friend Pack operator+(Pack a, Pack b) { return hn::Add(a.vector(), b.vector()); }
  friend Pack operator-(Pack a, Pack b) { return hn::Sub(a.vector(), b.vector()); }
  friend Pack operator*(Pack a, Pack b) { return hn::Mul(a.vector(), b.vector()); }
  friend Pack operator/(Pack a, Pack b) { return hn::Div(a.vector(), b.vector()); }
  friend Pack operator-(Pack a) { return hn::Neg(a.vector()); }
  Pack& operator+=(Pack other) { return *this = *this + other; }
  Pack& operator-=(Pack other) { return *this = *this - other; }
  Pack& operator*=(Pack other) { return *this = *this * other; }

  friend Mask operator>(Pack a, Pack b) { return {hn::Gt(a.vector(), b.vector())}; }
  friend Mask operator<=(Pack a, Pack b) { return {hn::Le(a.vector(), b.vector())}; }
  friend Mask is_number(Pack a) { return {hn::Eq(a.vector(), a.vector())}; }

  friend Pack sqrt(Pack a) { return hn::Sqrt(a.vector()); }
  friend Pack abs(Pack a) { return hn::Abs(a.vector()); }
  friend Pack max(Pack a, Pack b) { return hn::Max(a.vector(), b.vector()); }
  friend Pack zero_unless(Mask mask, Pack a) { return hn::IfThenElseZero(mask.bits, a.vector()); }
  friend Pack zero_if(Mask mask, Pack a) { return hn::IfThenZeroElse(mask.bits, a.vector()); }
  friend Pack select(Mask mask, Pack yes, Pack no) {
    return hn::IfThenElse(mask.bits, yes.vector(), no.vector());
  }
};

}  // namespace TWOFILTER_TARGET

template <>
struct Lanes<Pack> {
  static constexpr int count = static_cast<int>(hn::MaxLanes(Tag()));
  static Pack load(const double* from) { return hn::LoadU(Tag(), from); }
  static void store(Pack value, double* to) { hn::StoreU(value.vector(), Tag(), to); }
};

/// Multiplies the mantissas and adds the exponents, so that one logarithm serves a whole track.
template <>
class LogSum<Pack> {
 public:
  void add(Pack x) {
    const auto bits = hn::BitCast(Bits(), (mantissa_ * x).vector());
    const auto one = hn::BitCast(Bits(), Pack(1.0).vector());
    const auto fraction = hn::And(bits, hn::Set(Bits(), (std::uint64_t{1} << 52U) - 1));
    exponent_ = hn::Add(exponent_, hn::Sub(hn::ShiftRight<52>(bits), hn::ShiftRight<52>(one)));
    mantissa_ = hn::BitCast(Tag(), hn::Or(fraction, one));
  }

  [[nodiscard]] Pack value() const {
    std::array<double, Lanes<Pack>::count> to{};
    std::array<std::uint64_t, Lanes<Pack>::count> exponent{};
    hn::StoreU(exponent_, Bits(), exponent.data());
    Lanes<Pack>::store(mantissa_, to.data());
    for (int lane = 0; lane < Lanes<Pack>::count; ++lane) {
      const auto power = static_cast<double>(static_cast<std::int64_t>(exponent[lane]));
      to[lane] = std::log(to[lane]) + power * std::numbers::ln2;
    }
    return Lanes<Pack>::load(to.data());
  }

 private:
  using Bits = hn::RebindToUnsigned<Tag>;
  Pack mantissa_ = 1.0;
  hn::Vec<Bits> exponent_ = hn::Zero(Bits());
};

}  // namespace twofilter::small
