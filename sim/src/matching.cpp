#include "matching.hpp"

#include <numeric>
#include <set>
#include <span>

#include "assignment.hpp"
#include "system/interruption.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

using Columns = std::vector<arma::uword>;

Columns in_order_of_time(const Sightings& all) {
  Columns order(all.times.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](arma::uword k) { return all.times[k]; });
  return order;
}

std::vector<Columns> by_track(const Sightings& all) {
  std::vector<Columns> tracks;
  for (const arma::uword k : in_order_of_time(all)) {
    tracks.resize(std::max<std::size_t>(tracks.size(), all.tracks[k] + 1));
    tracks[all.tracks[k]].push_back(k);
  }
  std::erase_if(tracks, [](const Columns& each) { return each.empty(); });
  return tracks;
}

/// 0 if no track has two times.
double usual_interval(const Sightings& all, const std::vector<Columns>& tracks) {
  std::vector<double> intervals;
  for (const Columns& track : tracks) {
    for (std::size_t i = 1; i < track.size(); ++i) {
      if (const double dt = all.times[track[i]] - all.times[track[i - 1]]; dt > 0)
        intervals.push_back(dt);
    }
  }
  return intervals.empty() ? 0 : arma::median(arma::vec(intervals));
}

class Matcher {
 public:
  Matcher(const Sightings& estimates, const Sightings& truth, double cutoff, double interval)
      : estimates_(estimates),
        truth_(truth),
        cutoff_(cutoff),
        targets_(by_track(truth)),
        last_tracks_(targets_.size()) {
    const double own = usual_interval(truth, targets_);
    interval_ = interval > 0 ? interval : own;
    slack_ = (own > 0 ? std::min(interval_, own) : interval_) / 2;
    std::ranges::stable_sort(targets_, {},
                             [&](const Columns& each) { return truth.times[each.front()]; });
    result.truths.resize(estimates.times.size());
  }

  [[nodiscard]] double interval() const { return interval_; }

  /// At the tracker's interval from `time` on, while that is over half of it before `end`.
  void add_empty_scans(double time, double end) {
    constexpr double most_scans = 2e7;
    if (!(interval_ > 0)) return;
    const double count = std::ceil((end - time) / interval_ - 0.5);
    if (count + static_cast<double>(result.scans.size()) > most_scans)
      throw DataError("times", {},
                      "span more than 2e7 of the tracker's intervals; the two tables may have "
                      "different clocks");
    for (int i = 0; i < static_cast<int>(std::max(count, 0.0)); ++i)
      add_scan(time + i * interval_, {});
  }

  /// Scans come in order of time.
  void add_scan(double time, std::span<const arma::uword> columns) {
    check_interruption();
    const double last = columns.empty() ? time : estimates_.times[columns.back()];
    while (begun_ < targets_.size() && start_of(begun_) <= last + slack_)
      alive_.push_back(begun_++);
    std::erase_if(alive_, [&](std::size_t i) { return end_of(i) < time - slack_; });
    const auto chosen = assign(options_of(time, columns), alive_.size(), cutoff_ * cutoff_);
    Scan scan{time};
    std::vector<bool> is_seen(alive_.size());
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const std::optional<std::size_t> choice = chosen[i];
      if (!choice) continue;
      const arma::uword k = columns[i];
      const std::size_t target = alive_[*choice];
      scan.squares +=
          squared_distance(k, result.truths[k].emplace(between(target, estimates_.times[k])));
      ++scan.matched;
      is_seen[*choice] = true;
      const arma::uword track = estimates_.tracks[k];
      result.switches +=
          std::exchange(last_tracks_[target], track).value_or(track) != track ? 1 : 0;
    }
    scan.false_ones = columns.size() - scan.matched;
    // One that is only within the slack may be matched, but is not missed.
    for (std::size_t i = 0; i < alive_.size(); ++i)
      scan.missed += !is_seen[i] && start_of(alive_[i]) <= last + slack_ / 4 &&
                             end_of(alive_[i]) >= time - slack_ / 4
                         ? 1
                         : 0;
    if (!columns.empty() || scan.missed > 0) result.scans.push_back(scan);
  }

  Matching result;

 private:
  [[nodiscard]] double start_of(std::size_t target) const {
    return truth_.times[targets_[target].front()];
  }
  [[nodiscard]] double end_of(std::size_t target) const {
    return truth_.times[targets_[target].back()];
  }

  /// Just past an end, the target goes straight on.
  [[nodiscard]] Between between(std::size_t target, double time) const {
    const Columns& own = targets_[target];
    if (own.size() == 1) return {own[0], own[0], 0};
    const auto after = std::ranges::upper_bound(own.begin() + 1, own.end() - 1, time, {},
                                                [&](arma::uword k) { return truth_.times[k]; });
    const double start = truth_.times[after[-1]];
    const double span = truth_.times[*after] - start;
    return {after[-1], *after, span > 0 ? (time - start) / span : 0};
  }

  [[nodiscard]] double coordinate(const Between& at, arma::uword axis) const {
    return std::lerp(truth_.places.at(axis, at.before), truth_.places.at(axis, at.after), at.share);
  }

  [[nodiscard]] double squared_distance(arma::uword estimate, const Between& at) const {
    double sum = 0;
    for (arma::uword axis = 0; axis < truth_.places.n_rows; ++axis)
      sum += std::pow(estimates_.places.at(axis, estimate) - coordinate(at, axis), 2);
    return sum;
  }

  /// Only targets that come near along the first axis during the scan are tried.
  [[nodiscard]] std::vector<std::vector<Option>> options_of(
      double time, std::span<const arma::uword> columns) const {
    std::vector<std::vector<Option>> rows(columns.size());
    if (columns.empty()) return rows;
    std::vector<std::pair<double, std::size_t>> along;
    double moved = 0;
    for (std::size_t i = 0; i < alive_.size(); ++i) {
      const Between last = between(alive_[i], estimates_.times[columns.back()]);
      along.emplace_back(coordinate(between(alive_[i], time), 0), i);
      moved = std::max(moved, std::abs(coordinate(last, 0) - along.back().first));
    }
    std::ranges::sort(along);
    const double reach = cutoff_ + 2 * moved;
    for (std::size_t row = 0; row < columns.size(); ++row) {
      const arma::uword k = columns[row];
      const double own_time = estimates_.times[k];
      const double x = estimates_.places.at(0, k);
      for (auto near = std::ranges::lower_bound(along, std::pair{x - reach, std::size_t{0}});
           near != along.end() && near->first <= x + reach; ++near) {
        const std::size_t target = alive_[near->second];
        if (own_time < start_of(target) - slack_ || own_time > end_of(target) + slack_) continue;
        const double square = squared_distance(k, between(target, own_time));
        if (square < cutoff_ * cutoff_) rows[row].push_back({near->second, square});
      }
    }
    return rows;
  }

  const Sightings& estimates_;
  const Sightings& truth_;
  double cutoff_;
  /// By their first times.
  std::vector<Columns> targets_;
  std::vector<std::optional<arma::uword>> last_tracks_;
  double interval_;
  /// How long before its first row and after its last a target may be matched.
  double slack_;
  std::size_t begun_ = 0;
  std::vector<std::size_t> alive_;
};

}  // namespace

Matching match_tracks(const Sightings& estimates, bool has_tracks, const Sightings& truth,
                      double cutoff) {
  Matcher matcher(estimates, truth, cutoff, usual_interval(estimates, by_track(estimates)));
  const double interval = matcher.interval();
  const Columns order = in_order_of_time(estimates);
  const auto [earliest, latest] = std::ranges::minmax(truth.times);
  const auto time = [&](std::size_t i) { return estimates.times[order[i]]; };
  double next = earliest;
  if (!order.empty() && interval > 0)
    next = time(0) - interval * std::max(std::round((time(0) - earliest) / interval), 0.0);
  for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
    std::set<arma::uword> seen{estimates.tracks[order[end++]]};
    while (end < order.size() && (has_tracks ? time(end) - time(end - 1) <= interval / 2 &&
                                                   time(end) - time(first) <= interval &&
                                                   seen.insert(estimates.tracks[order[end]]).second
                                             : time(end) == time(first)))
      ++end;
    matcher.add_empty_scans(next, std::min(time(first), latest + interval));
    matcher.add_scan(time(first), std::span(order).subspan(first, end - first));
    next = std::max(time(first) + interval, earliest - interval / 2);
  }
  matcher.add_empty_scans(next, latest + interval);
  if (!has_tracks) matcher.result.switches = 0;
  return std::move(matcher.result);
}

}  // namespace twofilter::detail
