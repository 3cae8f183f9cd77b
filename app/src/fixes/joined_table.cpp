// The members of FixTable for tracks that are chains of pieces.
#include "fixes/fix_table.hpp"

namespace twofilter::app {

void FixTable::join(std::span<const Join> joins) {
  TypedPieces& typed = pieces.emplace(TypedPieces{std::exchange(names, {}), track});
  std::vector<const Join*> next(typed.names.size());
  std::vector<bool> continues(next.size());
  for (const Join& each : joins) {
    next[each.earlier] = &each;
    continues[each.later] = true;
  }
  std::vector<std::uint32_t> chain_of(next.size());
  for (std::size_t first = 0; first < next.size(); ++first) {
    if (continues[first]) continue;
    const std::uint32_t chain = chain_of[first] = names.number(typed.names[first]);
    typed.joins.emplace_back();
    for (const Join* each = next[first]; each != nullptr; each = next[each->later]) {
      typed.joins.back().push_back(*each);
      chain_of[each->later] = chain;
    }
  }
  for (std::uint32_t& each : track) each = chain_of[each];
}

const std::string& FixTable::piece_of_row(std::size_t row) const {
  return pieces ? pieces->names[pieces->piece[row]] : names[track[row]];
}

const std::string& FixTable::piece_at(std::uint32_t of_track, double time) const {
  if (!pieces) return names[of_track];
  const std::vector<Join>& joins = pieces->joins[of_track];
  const auto after = std::ranges::upper_bound(joins, time, {}, &Join::to);
  return after == joins.begin() ? names[of_track] : pieces->names[std::prev(after)->later];
}

}  // namespace twofilter::app
