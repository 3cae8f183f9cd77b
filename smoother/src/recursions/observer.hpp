// Is shown both filters' estimates by a general kernel, in doubles. A step may be shown more than
// once.
#pragma once

#include <functional>
#include <optional>

#include "small/matrix.hpp"

namespace twofilter::kernel {

using Plain = small::Matrix<double, int, int>;

/// An estimate of z, where x = mu + prior z.
struct Roots {
  Plain prior;
  Plain factor;
  Plain forward_mean;
  Plain gap;  ///< this estimate's mean less the forward mean
};

/// Only the equivalent form has a backward estimate.
enum class Stage { predicted, filtered, backward, smoothed };

/// An estimate of x.
struct Moments {
  Stage stage;
  std::size_t step;
  Plain means;                   ///< one row per diffuse direction, then one per run
  Plain factor;                  ///< of the covariance, given the diffuse directions
  std::optional<Roots> roots{};  ///< if filtered or backward, in the equivalent form
  Plain cross_covariance{0, 0};  ///< if backward
  // These two are for the forward filter.
  Plain misfit{0, 0};    ///< T of equation (20)
  Plain rounding{0, 0};  ///< per state, a deviation that may be no more than rounding
};

using Observer = std::function<void(const Moments&)>;

template <class V, class R, class C, bool L>
Plain plain(const small::Matrix<V, R, C, L>& a) {
  Plain result(a.rows(), a.columns());
  for_each_entry(a, [&](int i, int j) { result(i, j) = static_cast<double>(a(i, j)); });
  return result;
}

}  // namespace twofilter::kernel
