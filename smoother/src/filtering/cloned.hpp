// An object behind an interface with a `clone`, which is copied with its owner.
#pragma once

#include <memory>

namespace twofilter::detail {

template <class T>
struct Cloned : std::unique_ptr<T> {
  Cloned(std::unique_ptr<T> own = {}) : std::unique_ptr<T>(std::move(own)) {}
  Cloned(const Cloned& other) : std::unique_ptr<T>(other->clone()) {}
  Cloned(Cloned&&) noexcept = default;
  Cloned& operator=(Cloned&&) noexcept = default;
};

}  // namespace twofilter::detail
