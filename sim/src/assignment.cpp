// The Hungarian method: each new row takes the shortest path that ends at a free column.
#include "assignment.hpp"

#include <map>
#include <queue>
#include <utility>

namespace twofilter::detail {
namespace {

constexpr std::size_t no_row = -1;

struct Reach {
  double distance;
  std::size_t row;
  double cost;
  bool is_final = false;
};

class Assignment {
 public:
  Assignment(const std::vector<std::vector<Option>>& rows, std::size_t columns)
      : chosen(rows.size()), rows_(rows), owners_(columns, no_row), prices_(columns) {}

  void add(std::size_t row) {
    reached_.clear();
    queue_ = {};
    offer(row, 0);
    std::size_t column = nearest();
    for (; owners_[column] != no_row; column = nearest()) {
      const std::size_t owner = owners_[column];
      offer(owner, reached_.at(column).distance - chosen[owner].cost - prices_[column]);
    }
    const double length = reached_.at(column).distance;
    for (const auto& [each, way] : reached_)
      prices_[each] += way.is_final ? length - way.distance : 0;
    for (std::size_t mover = no_row; mover != row;) {
      const Reach& way = reached_.at(column);
      mover = owners_[column] = way.row;
      column = std::exchange(chosen[mover], {column, way.cost}).column;
    }
  }

  std::vector<Option> chosen;

 private:
  void offer(std::size_t row, double so_far) {
    for (const auto& [column, cost] : rows_[row]) {
      const Reach way{so_far + cost + prices_[column], row, cost};
      const auto [known, is_new] = reached_.try_emplace(column, way);
      if (!is_new && (known->second.is_final || known->second.distance <= way.distance)) continue;
      known->second = way;
      queue_.emplace(-way.distance, column);
    }
  }

  std::size_t nearest() {
    while (std::exchange(reached_.at(queue_.top().second).is_final, true)) queue_.pop();
    return queue_.top().second;
  }

  const std::vector<std::vector<Option>>& rows_;
  std::vector<std::size_t> owners_;
  std::vector<double> prices_;
  std::map<std::size_t, Reach> reached_;
  std::priority_queue<std::pair<double, std::size_t>> queue_;
};

}  // namespace

std::vector<std::optional<std::size_t>> assign(std::vector<std::vector<Option>> rows,
                                               std::size_t columns, double unassigned) {
  // Each row gets a column of its own, which stands for none.
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i].push_back({columns + i, unassigned});
  Assignment assignment(rows, columns + rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) assignment.add(i);
  std::vector<std::optional<std::size_t>> found;
  for (const Option& each : assignment.chosen)
    found.push_back(each.column < columns ? std::optional(each.column) : std::nullopt);
  return found;
}

}  // namespace twofilter::detail
