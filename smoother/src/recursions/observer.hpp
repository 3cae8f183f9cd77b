// Is shown both filters' estimates by a general kernel, in doubles. A step may be shown more than
// once.
#pragma once

#include <cstddef>
#include <optional>

#include "small/matrix.hpp"

namespace twofilter::kernel {

using Plain = small::Matrix<double, int, int>;

/// An estimate of x.
struct Moments {
  Plain means;   ///< one row per diffuse direction, then one per run
  Plain factor;  ///< of the covariance, given the diffuse directions
  // These two are for the forward filter.
  Plain misfit{0, 0};    ///< T of equation (19)
  Plain rounding{0, 0};  ///< per state, a deviation that may be no more than rounding
};

/// An estimate of z, where x = mu + prior z.
struct Roots {
  Plain prior;
  Plain factor;
  Plain forward_mean;
  Plain gap;  ///< this estimate's mean less the forward mean
};

class Observer {
 public:
  virtual ~Observer() = default;
  virtual void predicted(std::size_t step, const Moments& estimate) = 0;
  virtual void filtered(std::size_t step, const Moments& estimate,
                        const std::optional<Roots>& roots) = 0;
  virtual void smoothed(std::size_t /*step*/, const Moments& /*estimate*/) {}
  /// Only the equivalent form has a backward estimate.
  virtual void backward(std::size_t step, const Moments& estimate, const Roots& roots,
                        const Plain& cross_covariance) = 0;
};

template <class V, class R, class C, bool L>
Plain plain(const small::Matrix<V, R, C, L>& a) {
  Plain result(a.rows(), a.columns());
  for_each_entry(a, [&](int i, int j) { result(i, j) = static_cast<double>(a(i, j)); });
  return result;
}

}  // namespace twofilter::kernel
