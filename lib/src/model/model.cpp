#include "twofilter/model.hpp"

namespace twofilter {

std::optional<std::size_t> listed_steps(const Model& model) {
  for (const Equation* equation : {&model.transition, &model.measurement}) {
    const std::size_t more = equation == &model.transition ? 1 : 0;
    if (equation->matrix.varies()) return equation->matrix.values().n_slices + more;
    const Noise& noise = equation->noise;
    if (!noise.variances().is_empty()) return noise.variances().n_cols + more;
    if (noise.varies()) return noise.given().values().n_slices + more;
    if (equation->offset.varies()) return equation->offset.values().n_cols + more;
  }
  return {};
}

}  // namespace twofilter
