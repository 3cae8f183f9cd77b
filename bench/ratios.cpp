// Public calls beside their baselines, after checking that they agree.
#include <fmt/format.h>

#include <fstream>
#include <nlohmann/json.hpp>

#include "baselines.hpp"
#include "inputs.hpp"
#include "sections.hpp"
#include "timing.hpp"

namespace twofilter::bench {
namespace {

constexpr std::size_t track_steps = 1000;
constexpr std::size_t batch_tracks = 1000;

class Ratios {
 public:
  explicit Ratios(std::string filter) : filter_(std::move(filter)) {
    fmt::print("{:24} {:>9} {:>9} {:>7} {:>7}\n", "ns per step", "ours", "baseline", "ratio",
               "target");
  }

  [[nodiscard]] bool wants(std::string_view key) const {
    return key.find(filter_) != std::string::npos;
  }
  [[nodiscard]] const nlohmann::ordered_json& json() const { return json_; }

  /// A target of 0 is none.
  void add(const std::string& key, double target, std::size_t steps, const Work& ours,
           const std::function<double()>& time_baseline, int turns = 11) {
    if (!wants(key)) return;
    const Comparison result = compare(ours, time_baseline, turns);
    const double scale = 1e9 / static_cast<double>(steps);
    fmt::print("{:24} {:9.1f} {:9.1f} {:7.2f} {:>7}{}\n", key, result.ours * scale,
               result.baseline * scale, result.ratio, target > 0 ? fmt::format("{}", target) : "",
               result.ratio < target ? "  missed" : "");
    json_[key] = result.ratio;
  }

 private:
  std::string filter_;
  nlohmann::ordered_json json_;
};

std::function<double()> timer(Work work) {
  return [work = std::move(work)] { return seconds_for(work); };
}

void single(Ratios& ratios, const std::string& key, double target, const Track& track,
            const Baseline& baseline, bool from_times, const SmoothOptions& options = {}) {
  const Model model = model_of(track);
  const std::optional<TimedModel> timed =
      from_times ? std::optional(timed_model_of(track)) : std::nullopt;
  const arma::vec times(track.times);
  const arma::mat measurements = measurements_of(track);
  const auto ours = [&] {
    return timed ? smooth(*timed, times, measurements) : smooth(model, measurements, options);
  };
  Answer answer = answer_for(track);
  baseline(track, answer);
  require_agreement(ours().mean, ours().covariance, answer);
  ratios.add(key, target, track.steps, ours, timer([&] { baseline(track, answer); }));
}

void dense(Ratios& ratios, const std::string& name, int states, double target,
           const SmoothOptions& options = {}) {
  const std::string key = fmt::format("{}_{}", name, states);
  if (!ratios.wants(key)) return;
  const int components = states > 9 ? 6 : std::min(states / 2, 3);
  const Track track = dense_track(states, components, track_steps, name == "constant");
  single(ratios, key, target, track, eigen_rts(track, false), false, options);
}

/// A baseline over many tracks, each with its own preallocated answer.
struct Many {
  Many(std::vector<Track> all, bool from_times)
      : tracks(std::move(all)),
        answers(tracks.size(), answer_for(tracks[0])),
        baseline(eigen_rts(tracks[0], from_times)) {
    run();
  }

  void run() {
    for (std::size_t i = 0; i < tracks.size(); ++i) baseline(tracks[i], answers[i]);
  }

  void check(std::span<const BatchResult> results) const {
    for (std::size_t i = 0; i < tracks.size(); ++i)
      require_agreement(results[i].mean, results[i].covariance, answers[i]);
  }

  std::vector<Track> tracks;
  std::vector<Answer> answers;
  Baseline baseline;
};

template <class Make>
std::vector<Track> many_tracks(Make make) {
  std::vector<Track> tracks;
  for (unsigned seed = 0; seed < batch_tracks; ++seed) tracks.push_back(make(seed));
  return tracks;
}

void timed_batch(Ratios& ratios, int axes, double target) {
  const std::string key = fmt::format("batch_{}d", axes);
  if (!ratios.wants(key) &&
      !(axes == 2 &&
        ratios.wants("expert_batch_2d statsmodels_2d two_threads output_only no_prior")))
    return;
  Many many(
      many_tracks([&](unsigned seed) { return constant_velocity_track(axes, track_steps, seed); }),
      true);
  const TimedModel model = timed_model_of(many.tracks[0]);
  std::vector<TimedMeasurements> data;
  for (const Track& track : many.tracks) data.push_back({track.times, measurements_of(track)});
  BatchSmoother batch;
  many.check(batch.smooth(model, data));
  const Work ours = [&] { batch.smooth(model, data); };
  constexpr std::size_t steps = batch_tracks * track_steps;
  ratios.add(key, target, steps, ours, timer([&] { many.run(); }));
  if (axes != 2) return;

  many.baseline = scalar_by_axis(many.tracks[0]);
  many.run();
  many.check(batch.smooth(model, data));
  ratios.add("expert_batch_2d", 0.7, steps, ours, timer([&] { many.run(); }));

  BatchSmoother threaded({.threads = 2});
  many.check(threaded.smooth(model, data));
  ratios.add(
      "two_threads", 1.7, steps, [&] { threaded.smooth(model, data); }, timer(ours));
  const TimedModel diffuse{model.motion, model.sensors};
  const arma::vec end = threaded.smooth(model, data)[0].mean.tail_cols(1);
  if (!arma::approx_equal(threaded.smooth(diffuse, data)[0].mean.tail_cols(1), end, "absdiff",
                          1e-6))
    throw std::runtime_error("the results differ, long after the prior is forgotten");
  ratios.add(
      "no_prior", 0, steps, [&] { batch.smooth(diffuse, data); }, timer(ours));
  constexpr std::size_t sample = 20;
  ratios.add(
      "statsmodels_2d", 80, steps, ours,
      [&] {
        Answer answer = answer_for(many.tracks[0]);
        const double seconds = statsmodels_seconds(std::span(many.tracks).first(sample), answer);
        const BatchResult& result = batch.smooth(model, data)[sample - 1];
        require_agreement(result.mean, result.covariance, answer);
        return seconds * batch_tracks;
      },
      3);
  ratios.add("output_only", 0, steps, ours, timer([&] {
               for (Answer& answer : many.answers) {
                 std::ranges::fill(answer.means, 1.0);
                 std::ranges::fill(answer.covariances, 1.0);
               }
             }));
}

void coupled_batch(Ratios& ratios) {
  if (!ratios.wants("batch_coupled_6")) return;
  Many many(many_tracks([](unsigned seed) { return coupled_track(6, 3, track_steps, seed); }),
            false);
  std::vector<Model> models;
  std::vector<arma::mat> data;
  for (const Track& track : many.tracks) {
    models.push_back(model_of(track));
    data.push_back(measurements_of(track));
  }
  BatchSmoother batch;
  many.check(batch.smooth(models, data));
  ratios.add(
      "batch_coupled_6", 1.3, batch_tracks * track_steps, [&] { batch.smooth(models, data); },
      timer([&] { many.run(); }), 5);
}

void shared_batch(Ratios& ratios) {
  if (!ratios.wants("shared_model")) return;
  const Track first = constant_velocity_track(2, track_steps, 0);
  arma::cube data(2, track_steps, batch_tracks);
  Many many(many_tracks([&](unsigned seed) {
              Track track = first;
              track.measurements = constant_velocity_track(2, track_steps, seed).measurements;
              std::ranges::copy(track.measurements, data.slice_memptr(seed));
              track.transitions = track.process_noises = std::vector<double>();
              return track;
            }),
            true);
  const TimedModel timed = timed_model_of(first);
  const arma::vec times(first.times);
  Model model = model_of(first);
  BatchSmoother batch;
  const auto ours = [&]() -> const SharedResult& {
    model.transition = timed.motion.between(times);
    return batch.smooth_shared(model, data);
  };
  const SharedResult& result = ours();
  for (std::size_t i = 0; i < batch_tracks; ++i)
    require_agreement(result.means.slice(i), result.covariance, many.answers[i]);
  ratios.add("shared_model", 10, batch_tracks * track_steps, ours, timer([&] { many.run(); }));
}

void large(Ratios& ratios) {
  const Track track = coupled_track(50, 10, 200, 1);
  const Model model = model_of(track);
  const arma::mat measurements = measurements_of(track);
  ratios.add(
      "large_50", 1, track.steps, [&] { std::ignore = smooth(model, measurements); },
      [&] {
        Answer answer = answer_for(track);
        const double seconds = statsmodels_seconds({&track, 1}, answer);
        const Smoothed result = smooth(model, measurements);
        require_agreement(result.mean, result.covariance, answer);
        return seconds;
      },
      3);
}

}  // namespace

void time_ratios(const std::string& path, const std::string& filter) {
  Ratios ratios(filter);
  const Track plane = constant_velocity_track(2, track_steps, 1);
  const Track space = constant_velocity_track(3, track_steps, 1);
  const Track coupled = coupled_track(4, 2, track_steps, 1);
  single(ratios, "armadillo_2d", 5, plane, armadillo_rts(plane), false);
  single(ratios, "armadillo_coupled_4", 1.5, coupled, armadillo_rts(coupled), false);
  single(ratios, "single_2d", 1, plane, eigen_rts(plane, true), true);
  single(ratios, "single_3d", 4, space, eigen_rts(space, true), true);
  single(ratios, "single_coupled_4", 0, coupled, eigen_rts(coupled, false), false);
  single(ratios, "expert_single_2d", 0.35, plane, scalar_by_axis(plane), true);
  dense(ratios, "dense", 4, 0.5);
  dense(ratios, "dense", 6, 1);
  dense(ratios, "dense", 7, 0.8);
  for (const int states : {9, 15}) dense(ratios, "dense", states, 1);
  dense(ratios, "dense", 24, 0.7);
  dense(ratios, "constant", 4, 1);
  dense(ratios, "constant", 15, 2);
  if (ratios.wants("constant_4_long")) {
    const Track steady = dense_track(4, 2, 100'000, true);
    single(ratios, "constant_4_long", 3, steady, eigen_rts(steady, false), false);
  }
  dense(ratios, "innovations", 4, 0.33, {.innovations = true});
  dense(ratios, "lag_one", 4, 0.33, {.lag_one_covariance = true});
  dense(ratios, "filters", 4, 0.1, {.filters = true});
  timed_batch(ratios, 2, 2);
  timed_batch(ratios, 3, 8);
  coupled_batch(ratios);
  shared_batch(ratios);
  large(ratios);
  std::ofstream(path) << ratios.json().dump(2) << '\n';
}

}  // namespace twofilter::bench
