#include "tracks/reach.hpp"

#include "system/interruption.hpp"
#include "tracks/limits.hpp"
#include "tracks/statistics.hpp"

namespace twofilter::detail {
namespace {

/// With up to four rows in ten from other sources, one of so many neighbours is the target's own.
constexpr std::size_t neighbours = 4;
/// A turn or a late clock moves a fix by up to this share of the way that the target has come.
constexpr double of_the_way = 0.5;

double distance_to_segment(const Point& point, const Point& from, const Point& to) {
  const Point along = to - from;
  const double share = std::real((point - from) * std::conj(along)) / (std::norm(along) + 1e-300);
  return length(point - from - along * std::clamp(share, 0.0, 1.0));
}

/// How far one point lies beyond the target's reach from another.
class Links {
 public:
  Links(const Series& series, double variance, Space space)
      : series_(series), variance_(variance), space_(space) {
    if (space == Space::plane) shown_speed_ = shown_speed();
  }

  /// If the target has kept to the velocities that it shows at the two points. Above 0 is too far.
  [[nodiscard]] double excess(std::size_t from, std::size_t to) const {
    const double rested = excess(from, to, series_[from].last_time);
    return rested > 0 && series_[from].repeats > 0
               ? std::min(rested, excess(from, to, series_[from].time))
               : rested;
  }

  /// Whether it can have got there by any way, since the last of the repeats.
  [[nodiscard]] bool is_possible(std::size_t from, std::size_t to) const {
    return excess(from, to) <= 0 || length(series_[to].place - series_[from].place) <=
                                        reach(series_[to].time - series_[from].last_time);
  }

  /// The repeats are stale if the next point is too far for a start from the last of them, or is
  /// where the motion before and after leads from the first.
  [[nodiscard]] bool is_stale(std::size_t from, std::size_t to, double unit) const {
    const Point move = series_[to].place - series_[from].place;
    const double all = series_[to].time - series_[from].time;
    const double since = series_[to].time - series_[from].last_time;
    if (excess(from, to, series_[from].last_time) > 0) return excess(from, to) <= 0;
    const Point before = from > 0 ? pace(from - 1, from) : pace(to, to + 1);
    const Point after = to + 1 < series_.size() ? pace(to, to + 1) : before;
    return length(move) > unit && since < all &&
           distance_to_segment(move, before * all, after * all) < of_the_way * length(move) &&
           length(move) * (1 - since / all) > noise(from, to) / beyond_noise &&
           length(move) > (1 + of_the_way) * since * std::max(length(before), length(after));
  }

  /// No later point tells of the last repeats. They are stale if the target could not have stopped.
  [[nodiscard]] bool is_stale_at_end(std::size_t before, std::size_t last) const {
    const SeriesPoint& point = series_[last];
    const double step = (point.last_time - point.time) / point.repeats;
    const double speed = length(pace(before, last));
    return space_ == Space::earth && speed * step > noise(before, last) + reach(step);
  }

  /// What a link costs, in points. A jump of the size of a receiver's error is a little less likely
  /// than one wild fix, and a larger one far less. A way that needs the time of the rows in between
  /// pays for them, half at each end.
  [[nodiscard]] double cost(std::size_t from, std::size_t to, double most) const {
    constexpr double of_any_jump = 1.01;
    const double beyond = excess(from, to);
    if (beyond <= 0) return 0;
    if (is_possible(from, to)) {
      const double needed =
          std::min(1.0, beyond / reach(series_[to].time - series_[from].last_time));
      return of_any_jump + needed * static_cast<double>(to - from - 1) / 2;
    }
    const double error = std::max(noise(from, to), space_ == Space::earth ? 2 * worst_scatter : 0);
    return std::min(of_any_jump + std::pow(beyond / error, 2), most);
  }

 private:
  [[nodiscard]] double noise(std::size_t from, std::size_t to) const {
    return beyond_noise * std::sqrt(variance_ * (series_[from].shape + series_[to].shape));
  }

  [[nodiscard]] double reach(double time) const {
    if (space_ == Space::velocities_on_earth) return 2 * usual_acceleration * time;
    return reach_in(time, space_ == Space::earth) + shown_speed_ * time;
  }

  /// From the first of each point's repeats, or 0 past the end.
  [[nodiscard]] Point pace(std::size_t from, std::size_t to) const {
    if (to >= series_.size() || !(series_[to].time > series_[from].time)) return {};
    return (series_[to].place - series_[from].place) / (series_[to].time - series_[from].time);
  }

  /// The slowest between this point and its neighbours on one side, up to `count` of them.
  [[nodiscard]] std::optional<Point> velocity(std::size_t i, int side, std::size_t count) const {
    std::optional<Point> slowest;
    for (std::size_t j = i + side; count-- > 0 && j < series_.size(); j += side) {
      const SeriesPoint& first = series_[std::min(i, j)];
      const SeriesPoint& second = series_[std::max(i, j)];
      const Point own = (second.place - first.place) /
                        std::max(second.time - first.last_time, series_.typical_interval() / 2);
      if (!slowest || std::norm(own) < std::norm(*slowest)) slowest = own;
    }
    return slowest;
  }

  [[nodiscard]] double excess(std::size_t from, std::size_t to, double start) const {
    const Point move = series_[to].place - series_[from].place;
    const double time = series_[to].time - start;
    // Rows in between show that the target was not out of sight, so they add nothing to its reach.
    const double step =
        std::max({series_[to].time - series_[to - 1].last_time,
                  series_[from + 1].time - series_[from].last_time, series_.typical_interval()});
    const double allowed = noise(from, to) + reach(step);
    double miss = length(move);
    for (const std::size_t count : {std::size_t{1}, neighbours}) {
      if (miss <= allowed || (count == 1 && to > from + 1)) continue;
      const auto before = velocity(from, -1, count);
      const auto after = velocity(to, 1, count);
      const Point first = before.value_or(after.value_or(Point()));
      const Point second = after.value_or(first);
      const double speed = std::min(length(first), length(second));
      miss = std::min(miss, distance_to_segment(move, first * time, second * time) -
                                of_the_way * speed * std::max(time, step));
    }
    return miss - allowed;
  }

  /// A high one among the speeds that two steps in a row agree on.
  [[nodiscard]] double shown_speed() const {
    std::vector<double> speeds;
    for (std::size_t i = 1; i + 1 < series_.size(); i += stride_for(series_.size())) {
      const Point first = pace(i - 1, i);
      if (length(pace(i, i + 1) - first) < of_the_way / 2 * length(first))
        speeds.push_back(length(first));
    }
    return speeds.size() < neighbours ? 0 : quantile(std::move(speeds), 0.75);
  }

  const Series& series_;
  double variance_;
  Space space_;
  double shown_speed_ = 0;
};

/// Points in a row that are kept or passed over together.
struct LinkedRun {
  std::size_t first;
  std::size_t last;
  double weight;
};

/// Near a link that is too long, each point is a piece of its own. A place that is repeated digit
/// for digit is one measurement, if a firm one.
std::vector<LinkedRun> linked_runs_of(const Series& series, const Links& links) {
  std::vector<bool> starts(series.size());
  for (std::size_t i = 1; i < series.size(); ++i) {
    if (links.excess(i - 1, i) <= 0) continue;
    for (std::size_t j = i - std::min(i, neighbours - 1); j < i + neighbours && j < series.size();
         ++j)
      starts[j] = true;
  }
  std::vector<LinkedRun> pieces;
  for (std::size_t i = 0; i < series.size(); ++i) {
    if (i == 0 || starts[i]) pieces.push_back({i, i, 0});
    pieces.back().last = i;
    pieces.back().weight += std::sqrt(1 + series[i].repeats);
  }
  return pieces;
}

/// The chain with the most weight, less the cost of its links. A piece goes on from one of the
/// latest before it, from the end of the best chain so far, or from where that chain last ran
/// unbroken.
std::vector<LinkedRun> best_chain(std::span<const LinkedRun> pieces, const Links& links,
                                  double most_cost) {
  constexpr std::size_t none = -1;
  std::vector<double> scores(pieces.size());
  std::vector<std::size_t> before(pieces.size(), none);
  std::vector<std::size_t> last_unbroken(pieces.size());
  double unbroken_weight = 0;
  std::size_t best = none;
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    if (i % 4096 == 0) check_interruption();
    const auto consider = [&](std::size_t j) {
      if (j == none || scores[j] <= scores[i]) return;
      const double score = scores[j] - links.cost(pieces[j].last, pieces[i].first, most_cost);
      if (score > scores[i]) std::tie(scores[i], before[i]) = std::pair{score, j};
    };
    for (std::size_t back = 1; back <= std::min(i, 3 * neighbours); ++back) consider(i - back);
    consider(best);
    consider(best == none ? none : last_unbroken[best]);
    const bool goes_on = i > 0 && before[i] == i - 1 && scores[i] == scores[i - 1];
    unbroken_weight = (goes_on ? unbroken_weight : 0) + pieces[i].weight;
    last_unbroken[i] =
        unbroken_weight >= neighbours || before[i] == none ? i : last_unbroken[before[i]];
    scores[i] += pieces[i].weight;
    if (best == none || scores[i] > scores[best]) best = i;
  }
  std::vector<LinkedRun> chain;
  for (std::size_t i = best; i != none; i = before[i]) chain.push_back(pieces[i]);
  std::ranges::reverse(chain);
  return chain;
}

/// Two jumps, there and back, cost as much as half of the track: so a visit to another source is
/// passed over if it is the lesser part. But what lies wholly before or after the chain is no
/// visit, and is kept if it is a track in its own right.
std::vector<LinkedRun> chain_of(const Series& series, const Links& links) {
  const std::vector<LinkedRun> pieces = linked_runs_of(series, links);
  const std::vector<LinkedRun> main =
      best_chain(pieces, links, std::max(static_cast<double>(series.size()) / 4, 2.0));
  const auto at = [&](const LinkedRun& piece) {
    return std::ranges::lower_bound(pieces, piece.first, {}, &LinkedRun::first);
  };
  const auto own_track = [&](std::span<const LinkedRun> rest) {
    std::vector<LinkedRun> chain = best_chain(rest, links, long_track);
    std::size_t count = 0;
    for (const LinkedRun& piece : chain) count += piece.last + 1 - piece.first;
    return count >= long_track ? chain : std::vector<LinkedRun>();
  };
  std::vector<LinkedRun> all = own_track({pieces.begin(), at(main.front())});
  all.insert(all.end(), main.begin(), main.end());
  std::ranges::copy(own_track({at(main.back()) + 1, pieces.end()}), std::back_inserter(all));
  return all;
}

}  // namespace

Reached keep_reachable(Readings& readings, const arma::vec& times, Space space, bool has_repeats) {
  readings.weights.ones(readings.values.n_cols);
  const Series series(readings, times, has_repeats);
  Reached reached;
  if (series.size() < neighbours) return reached;
  const Links links(series, readings.variance, space);
  std::vector<std::size_t> kept;
  for (const LinkedRun& piece : chain_of(series, links)) {
    if (!kept.empty() && !links.is_possible(kept.back(), piece.first))
      reached.jumps.push_back(series[piece.first].column);
    for (std::size_t i = piece.first; i <= piece.last; ++i) kept.push_back(i);
  }
  readings.weights.fill(-1);
  for (std::size_t n = 0; n < kept.size(); ++n) {
    const SeriesPoint& point = series[kept[n]];
    readings.weights.subvec(point.column, point.last_column).ones();
    if (point.repeats == 0) continue;
    if (n + 1 < kept.size() ? !links.is_stale(kept[n], kept[n + 1], 1.5 * readings.grid_unit)
                            : n == 0 || !links.is_stale_at_end(kept[n - 1], kept[n]))
      continue;
    for (arma::uword k = point.column + 1; k <= point.last_column; ++k) {
      if (readings.present(k)) reached.stale.push_back(k);
    }
  }
  return reached;
}

}  // namespace twofilter::detail
