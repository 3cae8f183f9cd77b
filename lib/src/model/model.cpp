#include "twofilter/model.hpp"

namespace twofilter {

std::optional<std::size_t> listed_steps(const Model& model) {
  for (const Equation* equation : {&model.transition, &model.measurement}) {
    const std::size_t more = equation == &model.transition ? 1 : 0;
    for (const Matrices* matrices : {&equation->matrix, &equation->noise.given()}) {
      if (matrices->varies()) return matrices->values().n_slices + more;
    }
    if (equation->offset.varies()) return equation->offset.values().n_cols + more;
  }
  return {};
}

}  // namespace twofilter
