// What both kinds of filter do with one arrival: where they linearise, and how they start afresh.
#pragma once

#include "filtering/filter.hpp"
#include "steps/bends.hpp"
#include "steps/iteration.hpp"
#include "steps/no_prior.hpp"

namespace twofilter::detail {

/// One of an arrival's two paths, as a place to linearise. It refers to the list.
class PathPoint {
 public:
  PathPoint(const StepModel& model, const Numbers& list) : state_(list.data()) {
    const auto n = static_cast<int>(model.own_states());
    if (list.size() <= model.own_states()) return;
    std::copy(list.begin() + n, list.end(), spread_.emplace(n, n).data());
  }

  [[nodiscard]] About about() const { return {state_, spread_ ? &*spread_ : nullptr}; }

 private:
  const double* state_;
  std::optional<small::Dense> spread_;
};

/// Makes the step forget the motion's states, if the track starts afresh at this arrival.
inline void restart(const Arrival& arrival, LinearStep& step) {
  const auto restarted = static_cast<int>(arrival.restart.size() / 2);
  for (int i = 0; i < restarted; ++i) {
    std::fill_n(&step.matrix(i, 0), step.matrix.columns(), 0.0);
    std::fill_n(&step.factor(i, 0), i, 0.0);
    step.offset[i] = arrival.restart[i];
    step.factor(i, i) = arrival.restart[restarted + i];
  }
}

/// Calls `update(about)`, which makes the step anew: once if the arrival has a path or its sensors
/// are linear, and else from `predicted()` on until `updated()` settles. Returns the sensors' bend
/// across that estimate.
template <class Predicted, class Update, class Updated>
double update_with(const StepModel& model, const Arrival& arrival, Predicted predicted,
                   Update update, Updated updated) {
  constexpr IterationOptions options{10, 1e-2};
  if (model.has_linear_sensors() || !arrival.path.empty()) {
    update(PathPoint(model, arrival.path).about());
    return 0;
  }
  Gaussian about(0);
  about.mean = predicted();
  for_each_reading(model, arrival, [&](const Reading& reading) {
    move_to_first_linearisation(model, reading, about.mean);
  });
  Gaussian now(0);
  double bend = 0;
  const auto move = [&](std::size_t /*count*/, double /*length*/) {
    about = now;
    return true;
  };
  const auto settle = [&](bool with_spread) {
    const auto pass = [&](std::size_t count) {
      update(about.about(with_spread));
      now = updated();
      double length = 0;
      for (int j = 0; j < now.covariance.rows(); ++j) {
        length = std::max(
            length, in_deviations(now.mean[j] - about.mean[j], now.mean[j], now.covariance(j, j)));
      }
      if ((count == 1 && !with_spread) || length > 1) {
        bend = 0;
        for_each_reading(model, arrival, [&](const Reading& reading) {
          bend = std::max(bend, sensor_bend(model, reading, now.about()));
        });
      }
      // Where the sensors hardly bend, a second pass would change next to nothing. But the bend
      // across the estimate says nothing of a way that is very much longer.
      constexpr double far = 100;
      return length < far && bend * length * (1 + length) < negligible_bend ? 0 : length;
    };
    iterate(options, pass, move);
  };
  // Sigma points come in only once Jacobians have found the place, since a wide prediction would
  // spread them where the sensor means nothing.
  settle(false);
  if (!model.by_sigma_points()) return bend;
  about = now;
  settle(true);
  return bend;
}

}  // namespace twofilter::detail
