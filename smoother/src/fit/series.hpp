// Sums over independent series, on threads, in an order that does not depend on those.
#pragma once

#include <optional>

#include "checks/text.hpp"
#include "system/parallel.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {

inline constexpr auto add_plainly = [](auto& sum, const auto& more) { sum += more; };

/// An error of `work` says which of several series it belongs to.
template <class Work>
auto in_series(std::size_t i, std::size_t count, Work work) {
  if (count == 1) return work();
  const auto cause = [i](const Error& error) {
    return text(error.cause(), " (in series ", i, ")");
  };
  try {
    return work();
  } catch (const DataError& error) {
    throw DataError(error.field(), error.step(), cause(error));
  } catch (const MethodError& error) {
    throw MethodError(error.field(), error.step(), cause(error));
  }
}

/// Of `work(i)`, by `add(sum, more)`.
template <class Work, class Add>
auto sum_over_series(std::size_t count, std::size_t threads, Work work, Add add) {
  constexpr std::size_t most_parts = 64;
  if (count == 0) throw DataError("measurements", {}, "there are no series");
  using Sum = decltype(work(0));
  const std::size_t size = (count + most_parts - 1) / most_parts;
  std::vector<Sum> parts((count + size - 1) / size);
  parallel_for(parts.size(), threads, [&](std::size_t part, std::size_t /*worker*/) {
    const auto of = [&](std::size_t i) { return in_series(i, count, [&] { return work(i); }); };
    parts[part] = of(part * size);
    for (std::size_t i = part * size + 1; i < std::min(count, (part + 1) * size); ++i)
      add(parts[part], of(i));
  });
  for (std::size_t part = 1; part < parts.size(); ++part) add(parts[0], parts[part]);
  return Sum(std::move(parts[0]));
}

}  // namespace twofilter::detail
