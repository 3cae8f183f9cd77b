// Calls that could fall out of the lanes, as multiples of plain `smooth` on the same track.
#include <fmt/format.h>

#include <random>

#include "inputs.hpp"
#include "sections.hpp"
#include "timing.hpp"

namespace twofilter::bench {
namespace {

class Multiples {
 public:
  explicit Multiples(std::string filter) : filter_(std::move(filter)) {
    fmt::print("{:24} {:>9} {:>9} {:>9} {:>7}\n", "ns per step", "call", "plain", "multiple",
               "aim");
  }

  /// An aim of 0 is none.
  template <class Call, class Plain>
  void add(std::string_view key, double aim, std::size_t steps, Call call, Plain plain) const {
    if (key.find(filter_) == std::string_view::npos) return;
    const Comparison result =
        compare([&] { std::ignore = call(); },
                [&] { return seconds_for([&] { std::ignore = plain(); }); }, 11);
    const double scale = 1e9 / static_cast<double>(steps);
    fmt::print("{:24} {:9.0f} {:9.0f} {:9.1f} {:>7}{}\n", key, result.ours * scale,
               result.baseline * scale, 1 / result.ratio, aim > 0 ? fmt::format("{}", aim) : "",
               aim > 0 && 1 / result.ratio > aim ? "  missed" : "");
  }

 private:
  std::string filter_;
};

arma::mat unit_noise(arma::uword rows, arma::uword columns) {
  std::mt19937_64 random(rows);
  std::normal_distribution<double> law;
  return arma::mat(rows, columns).imbue([&] { return law(random); });
}

/// One anchor reports at each step.
void add_anchors(const Multiples& multiples, const Track& track, const arma::mat& path) {
  constexpr arma::uword count = 5;
  const Model plain = model_of(track);
  const arma::mat positions = measurements_of(track);
  const arma::mat places = path.rows(arma::uvec{0, 2});
  const arma::vec middle = arma::mean(places, 1);
  const double reach = 2 * arma::abs(places.each_col() - middle).max();
  TimedModel model = timed_model_of(track);
  model.sensors.clear();
  arma::mat ranges = 5 * unit_noise(count, track.steps);
  for (arma::uword i = 0; i < count; ++i) {
    const double angle = 2 * arma::datum::pi * static_cast<double>(i) / count;
    const arma::vec anchor = middle + reach * arma::vec{std::cos(angle), std::sin(angle)};
    model.sensors.push_back({.measures = {Quantity::range}, .sd = {5}, .position = anchor});
    for (arma::uword k = 0; k < track.steps; ++k)
      ranges(i, k) += k % count == i ? arma::norm(places.col(k) - anchor) : arma::datum::nan;
  }
  const arma::vec times(track.times);
  multiples.add(
      "five_anchors", 60, track.steps, [&] { return smooth(model, times, ranges); },
      [&] { return smooth(plain, positions); });
}

void add_gap(const Multiples& multiples, std::string_view key, bool regular) {
  constexpr arma::uword steps = 30'000;
  arma::vec times = arma::regspace(0, steps - 1);
  if (!regular) times += 0.3 * arma::sin(times);
  const Motion motion = Motion::constant_acceleration(2, 1);
  const Model model{
      {arma::zeros(6), 100 * arma::eye(6, 6)},
      regular ? Equation{motion.transition(1), motion.noise(1)} : motion.between(times),
      {arma::kron(arma::eye(2, 2), arma::mat{{1, 0, 0}}), arma::eye(2, 2)}};
  const arma::mat whole = unit_noise(2, steps);
  arma::mat broken = whole;
  broken.cols(steps / 2, steps / 2 + 999).fill(arma::datum::nan);
  multiples.add(
      key, 3, steps, [&] { return smooth(model, broken); }, [&] { return smooth(model, whole); });
}

}  // namespace

void time_cliffs(const std::string& filter) {
  const Multiples multiples(filter);
  const Track track = constant_velocity_track(2, 3000, 1);
  const Model model = model_of(track);
  const arma::mat values = measurements_of(track);
  const auto plain = [&] { return smooth(model, values); };
  const auto add = [&](std::string_view key, double aim, auto call) {
    multiples.add(key, aim, track.steps, call, plain);
  };
  const arma::mat path = plain().mean;
  const std::vector<Waypoint> destination{{track.steps - 1, path.tail_cols(1), arma::eye(4, 4)}};
  add("destination", 5, [&] { return smooth_through(model, destination, values); });
  TimedModel timed = timed_model_of(track);
  timed.waypoints = destination;
  timed.waypoints[0].time = track.times.back();
  const arma::vec times(track.times);
  add("destination_timed", 5, [&] { return smooth(timed, times, values); });
  add("forward_filter", 2, [&] { return forward_filter(model, values); });
  add("backward_filter", 3, [&] { return backward_filter(model, values); });
  add("filters_and_fuse", 0,
      [&] { return fuse(forward_filter(model, values), backward_filter(model, values)); });
  add("disturbances", 4, [&] { return smooth(model, values, {.disturbances = true}); });
  Model diffuse = model;
  diffuse.prior.diffuse.assign(4, true);
  add("diffuse_innovations", 3, [&] { return smooth(diffuse, values, {.innovations = true}); });
  add("diffuse_disturbances", 0, [&] { return smooth(diffuse, values, {.disturbances = true}); });
  arma::mat wild = values;
  for (arma::uword k = 25; k < track.steps; k += 50) wild(k / 50 % 2, k) += 100;
  add("robust", 12, [&] { return smooth(model, wild, {.robust = true}); });
  add_anchors(multiples, track, path);
  add_gap(multiples, "long_gap", false);
  add_gap(multiples, "long_gap_constant", true);
}

}  // namespace twofilter::bench
