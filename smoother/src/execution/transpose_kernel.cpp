// Compiled once per instruction set with four lanes or more: see smoother/CMakeLists.txt.
#include <utility>

#include "execution/kernels.hpp"
#include "small/lanes.hpp"
#include "small/matrix.hpp"

namespace twofilter::kernel {
namespace {

using small::Pack;
using Lanes = small::Lanes<Pack>;
using Tile = std::array<Pack, Lanes::count>;
constexpr small::Fixed<Lanes::count> width;

/// Exchanges the off-diagonal blocks of every size from `Size` on.
template <int Size, int... J>
void transpose(Tile& tile, std::integer_sequence<int, J...> columns) {
  small::for_each_index(width, [&](int i) {
    if ((i & Size) != 0) return;
    const Pack::Values a = tile[i].values;
    const Pack::Values b = tile[i + Size].values;
    tile[i].values = Pack::Values{((J & Size) != 0 ? b[J ^ Size] : a[J])...};
    tile[i + Size].values = Pack::Values{((J & Size) != 0 ? b[J] : a[J ^ Size])...};
  });
  if constexpr (2 * Size < width) transpose<2 * Size>(tile, columns);
}

template <class Load, class Store>
void move_tiles(const Patch* first, const Patch* end, Load load, Store store) {
  for (const Patch* patch = first; patch != end; ++patch) {
    Tile tile;
    small::for_each_index(width, [&](int i) { tile[i] = Lanes::load(load(*patch, i)); });
    transpose<1>(tile, std::make_integer_sequence<int, width>());
    small::for_each_index(width, [&](int i) { Lanes::store(tile[i], store(*patch, i)); });
  }
}

[[gnu::flatten]] void to_records(const Patch* first, const Patch* end, const double* const* arrays,
                                 double* records) {
  move_tiles(
      first, end, [&](const Patch& patch, int lane) { return arrays[lane] + patch.offset; },
      [&](const Patch& patch, int i) { return records + patch.places[i]; });
}

[[gnu::flatten]] void from_records(const Patch* first, const Patch* end, const double* records,
                                   double* const* arrays) {
  move_tiles(
      first, end, [&](const Patch& patch, int i) { return records + patch.places[i]; },
      [&](const Patch& patch, int lane) { return arrays[lane] + patch.offset; });
}

}  // namespace

template <>
Transposes compiled_transposes<Target::TWOFILTER_TARGET>() {
  return {to_records, from_records};
}

}  // namespace twofilter::kernel
