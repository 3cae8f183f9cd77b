#include "filtering/window.hpp"

#include "filtering/stacks.hpp"

namespace twofilter::detail {
namespace {

template <int... Sizes>
std::unique_ptr<Window> fixed_window(int states) {
  std::unique_ptr<Window> window;
  const auto consider = [&]<class N>(N n) {
    if (states == n) window = stacks::noisy_window<double>(n);
  };
  (consider(small::Fixed<Sizes>()), ...);
  return window;
}

}  // namespace

std::unique_ptr<Window> Window::make(int states, kernel::Precision precision, bool exact) {
  const bool plain = precision == kernel::Precision::normal && !exact;
  std::unique_ptr<Window> window = plain ? fixed_window<1, 2, 3, 4, 5, 6>(states) : nullptr;
  return window ? std::move(window) : stacks::precise_window(states, precision, exact);
}

}  // namespace twofilter::detail
