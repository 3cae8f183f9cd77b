// `learn_noise`. Heavy tails and modes give the likelihood several maxima, so simpler models find
// their start.
#include "fit/ascent.hpp"
#include "learn/noise_values.hpp"
#include "system/traps.hpp"

namespace twofilter {
namespace {

using detail::Maximum, detail::TimedModelOf;

/// A wild place on the Earth can lie so far off that a Gaussian fit would bend the path round the
/// globe to reach it. So that fit does without what stands out already, as long as that is little.
std::vector<TimedMeasurements> without_gross_outliers(const TimedModel& model,
                                                      std::span<const TimedMeasurements> tracks) {
  constexpr double most_share = 0.2;
  std::vector<TimedMeasurements> result(tracks.begin(), tracks.end());
  for (TimedMeasurements& track : result) {
    detail::has_model([&] {
      const arma::uvec wild = arma::find(smooth(model, track, {.tolerance = 1e-4}).outliers);
      const arma::uvec present = arma::find_finite(track.values);
      if (static_cast<double>(wild.n_elem) <= most_share * static_cast<double>(present.n_elem))
        track.values(wild).fill(arma::datum::nan);
    });
  }
  return result;
}

class NoiseSearch {
 public:
  NoiseSearch(std::span<const TimedMeasurements> tracks, const FitOptions& options)
      : tracks_(tracks), options_(options) {
    options_.positive = true;
  }

  /// The density comes first, if it is among the parameters.
  Maximum of_one_motion(const TimedModelOf& model_of, arma::vec start, bool has_density,
                        double tolerance) {
    if (std::ranges::any_of(model_of(start).sensors, &Sensor::robust) && !start.is_empty()) {
      // Too little noise makes every plot an outlier, so heavy tails start from the Gaussian fit.
      const auto gaussian = [&](const arma::vec& values) {
        TimedModel model = model_of(values);
        for (Sensor& sensor : model.sensors) sensor.robust = false;
        return model;
      };
      constexpr double generous = 100;
      const bool is_round = model_of(start).frame != Frame::plane;
      const Maximum rough = is_round
                                ? from(gaussian, start, rough_tolerance,
                                       without_gross_outliers(model_of(generous * start), tracks_))
                                : from(gaussian, start, rough_tolerance);
      for (arma::uword i = 0; i < rough.status.size(); ++i) {
        // A fit that wild plots have led astray can have no noise at all in one place.
        const bool is_density = has_density && i == 0;
        if (is_density || rough.status[i] == ParameterStatus::determined)
          start[i] = std::max(rough.parameters[i], is_density ? start[i] : 0);
      }
    }
    return from(model_of, start, tolerance);
  }

  /// A mode whose noise is far off takes no part in the likelihood, so a search could not find it.
  /// Like modes are tried in both orders of their noise.
  Maximum of_modes(const detail::NoiseValues& noise) {
    constexpr double clearly_better = 1;
    const TimedModelOf model_of = [&](const arma::vec& values) { return noise.model(values); };
    arma::vec start = noise.start();
    detail::has_model([&] { start = from_single_motion(noise); });  // unless it needs its prior
    bring_stays_in_range(noise, start);
    Maximum rising = from(model_of, start, options_.tolerance);
    const arma::vec densities = start.head(noise.densities());
    if (densities.n_elem < 2 || arma::range(densities) == 0) return rising;
    start.head(densities.n_elem) = densities.min() * densities.max() / densities;
    const Maximum falling = from(model_of, start, options_.tolerance);
    return falling.log_likelihood > rising.log_likelihood + clearly_better ? falling : rising;
  }

  Maximum from(const TimedModelOf& model_of, const arma::vec& start, double tolerance) {
    return from(model_of, start, tolerance, tracks_);
  }

  Maximum from(const TimedModelOf& model_of, const arma::vec& start, double tolerance,
               std::span<const TimedMeasurements> tracks) {
    FitOptions options = options_;
    options.tolerance = tolerance;
    options.most_evaluations -= std::min(evaluations_, options.most_evaluations);
    Maximum result = ascend(detail::objective_of(model_of, tracks, start, options), start, options);
    evaluations_ += result.evaluations;
    return result;
  }

  [[nodiscard]] std::size_t evaluations() const { return evaluations_; }

 private:
  static constexpr double rough_tolerance = 0.1;

  /// The data tell nothing of a stay shorter than their interval, or far longer than they last.
  void bring_stays_in_range(const detail::NoiseValues& noise, arma::vec& start) const {
    constexpr double usual_steps = 20;
    const arma::vec& times = std::ranges::max_element(tracks_, {}, [](const auto& each) {
                               return each.times.n_elem;
                             })->times;
    const arma::vec intervals = arma::nonzeros(arma::diff(times));
    for (arma::uword i = 0; i < start.n_elem && !intervals.is_empty(); ++i) {
      const double interval = arma::median(intervals);
      if (noise.names()[i].ends_with("stay") &&
          (start[i] < interval || start[i] > arma::range(times)))
        start[i] = usual_steps * interval;
    }
  }

  arma::vec from_single_motion(const detail::NoiseValues& noise) {
    constexpr double above_single = 3;
    arma::vec start = noise.start();
    const arma::uword deviations = noise.deviations();
    const auto single = [&](const arma::vec& values) {
      arma::vec all = noise.start();
      all.tail(deviations) = values.tail(deviations);
      TimedModel model = noise.model(all);
      const std::size_t axes = model.motion.axes();
      model.motion = model.motion.states_per_axis() > 1 ? Motion::constant_velocity(axes, values[0])
                                                        : Motion::random_walk(axes, values[0]);
      model.prior.reset();
      model.prior_time.reset();
      return model;
    };
    const Maximum rough = of_one_motion(
        single, arma::join_cols(arma::ones(1), start.tail(deviations)), true, rough_tolerance);
    const arma::uword count = noise.densities();
    if (count > 0)
      start.head(count) *= above_single * rough.parameters[0] / start.head(count).max();
    for (arma::uword i = 1; i < rough.status.size(); ++i) {
      if (rough.status[i] == ParameterStatus::determined)
        start[start.n_elem - rough.status.size() + i] = rough.parameters[i];
    }
    return start;
  }

  std::span<const TimedMeasurements> tracks_;
  FitOptions options_;
  std::size_t evaluations_ = 0;
};

}  // namespace

Learnt<TimedModel> learn_noise(const TimedModel& start, const UnknownNoise& unknown,
                               std::span<const TimedMeasurements> tracks,
                               const FitOptions& options) {
  const detail::WithoutTraps held;
  const detail::NoiseValues noise(start, unknown);
  const TimedModelOf model_of = [&](const arma::vec& values) { return noise.model(values); };
  const detail::Objective objective =
      detail::objective_of(model_of, tracks, noise.start(), options);
  const double at_start = objective.slope(noise.start(), {}).value;
  NoiseSearch search(tracks, options);
  Maximum maximum =
      start.motion.modes().size() > 1 && !noise.start().is_empty()
          ? search.of_modes(noise)
          : search.of_one_motion(model_of, noise.start(), noise.densities() > 0, options.tolerance);
  if (maximum.log_likelihood < at_start)
    maximum = search.from(model_of, noise.start(), options.tolerance);
  maximum.evaluations = search.evaluations();
  return {summary_of(maximum, objective, noise.names()), noise.model(maximum.parameters),
          noise.names()};
}

}  // namespace twofilter
