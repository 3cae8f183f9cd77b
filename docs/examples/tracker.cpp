// A small multi-target tracker. A radar on a turning ship reports 20 targets among clutter; each
// plot has a covariance of its own, and some come a scan late. Halfway, every track is saved and
// restored. The library does all the filtering: this file only decides which plot goes where.
#include <algorithm>
#include <twofilter/twofilter.hpp>

#include "sea.hpp"

namespace {

using twofilter::FixedLagSmoother, twofilter::Quantity;

/// A new track's position comes from its first plot, and its speed is some 10 m/s.
const twofilter::TimedModel& model() {
  static const twofilter::TimedModel shared{
      twofilter::Motion::constant_velocity(2, sea::density),
      {{.measures = {Quantity::range, Quantity::azimuth}, .sd = {15, 0.003}}},
      twofilter::Prior{arma::zeros(4), 100 * arma::eye(4, 4), {true, false, true, false}}};
  return shared;
}

struct Track {
  FixedLagSmoother filter{model(), twofilter::Lag::seconds(5 * sea::scan_time)};
  std::vector<twofilter::TimedEstimate> history{};
  int plots = 0;

  [[nodiscard]] bool is_confirmed() const { return plots >= 5; }

  void take(const sea::Plot& plot) {
    if (filter.push(plot.time, 0, plot.values, plot.facts) == twofilter::PushStatus::too_old)
      return;
    ++plots;
    keep_matured();
  }

  void keep_matured() {
    history.insert(history.end(), filter.matured().begin(), filter.matured().end());
  }
};

/// The likeliest pairs first, and confirmed tracks before the others. A plot that is left over
/// starts a track. All of these plots have one time and one place of the radar.
void assign(const std::vector<sea::Plot>& plots, std::vector<Track>& tracks) {
  constexpr double gate_size = 18;  // 99.99% of a track's own plots
  if (plots.empty()) return;
  std::vector<std::tuple<bool, double, std::size_t, std::size_t>> pairs;
  for (std::size_t t = 0; t < tracks.size(); ++t) {
    if (plots[0].time < tracks[t].filter.earliest()) continue;
    const twofilter::Gate gate = tracks[t].filter.gate(plots[0].time, 0, plots[0].facts);
    for (std::size_t p = 0; p < plots.size(); ++p) {
      const auto score = gate.score(plots[p].values, {.covariance = plots[p].facts.covariance});
      if (score.squared_distance < gate_size)
        pairs.emplace_back(tracks[t].is_confirmed(), score.log_likelihood, t, p);
    }
  }
  std::ranges::sort(pairs, std::greater());
  std::vector<bool> track_has_plot(tracks.size());
  std::vector<bool> plot_has_track(plots.size());
  for (const auto& [confirmed, log_likelihood, t, p] : pairs) {
    if (track_has_plot[t] || plot_has_track[p]) continue;
    track_has_plot[t] = plot_has_track[p] = true;
    tracks[t].take(plots[p]);
  }
  for (std::size_t p = 0; p < plots.size(); ++p) {
    if (!plot_has_track[p]) tracks.emplace_back().take(plots[p]);
  }
}

std::vector<Track> follow(const sea::World& world) {
  std::vector<Track> tracks;
  for (std::size_t scan = 0; scan < world.scans.size(); ++scan) {
    assign(world.scans[scan].on_time, tracks);
    if (scan > 0) assign(world.scans[scan - 1].late, tracks);
    std::erase_if(tracks, [&](const Track& track) {
      const double silence =
          sea::scan_time * static_cast<double>(scan) - track.filter.filtered().time;
      return silence > (track.is_confirmed() ? 6 : 2) * sea::scan_time;
    });
    if (scan != world.scans.size() / 2) continue;
    for (Track& track : tracks) {
      const std::vector<std::byte> saved = track.filter.save();
      track.filter = FixedLagSmoother::restore(model(), saved);
    }
  }
  std::erase_if(tracks, [](const Track& track) { return !track.is_confirmed(); });
  for (Track& track : tracks) {
    track.filter.flush();
    track.keep_matured();
  }
  return tracks;
}

}  // namespace

int main() try {
  const sea::World world;
  const std::vector<Track> tracks = follow(world);
  std::vector<std::size_t> followed;
  arma::running_stat<double> squares;
  arma::running_stat<double> claimed;
  for (const Track& track : tracks) {
    const std::size_t target = followed.emplace_back(world.nearest(track.history.back()));
    for (const twofilter::TimedEstimate& estimate : track.history) {
      squares(std::pow(world.miss(target, estimate), 2));
      claimed(estimate.covariance(0, 0) + estimate.covariance(2, 2));
    }
  }
  const std::size_t targets = arma::unique(arma::conv_to<arma::uvec>::from(followed)).eval().n_elem;
  const double error = std::sqrt(squares.mean());
  std::cout << tracks.size() << " tracks on " << targets << " targets, with " << squares.count()
            << " estimates: " << error << " m of error, " << std::sqrt(claimed.mean())
            << " m claimed\n";
  const bool all_followed = tracks.size() == sea::targets && targets == sea::targets &&
                            squares.count() > 0.8 * sea::targets * sea::scan_count;
  return all_followed && error < 15 && error < 1.3 * std::sqrt(claimed.mean()) ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
