// A stationary process has the noise P - F P F'. Over a short step that difference is so much
// smaller than P that its rounding leaves it no covariance.
#pragma once

#include <exception>
#include <optional>

#include "twofilter/errors.hpp"
#include "twofilter/model.hpp"

namespace twofilter::detail {

/// With the nearest covariances in place of its process noise, if `error` refuses that noise and
/// such rounding explains all that is wrong with it.
std::optional<Model> with_rounded_noise_mended(const Model& model, const std::exception_ptr& error);

/// `work(model)`, and once more with the mended model if there is one.
template <class Work>
auto mending_rounded_noise(const Model& model, Work work) {
  try {
    return work(model);
  } catch (const ModelError&) {
    if (const auto mended = with_rounded_noise_mended(model, std::current_exception()))
      return work(*mended);
    throw;
  }
}

}  // namespace twofilter::detail
