#include "axes.hpp"

#include <algorithm>

#include "axes_source.hpp"
#include "estimates_sink.hpp"

namespace twofilter::detail {
namespace {

void run_lanes(MotionKind kind, double time_constant, std::span<const Axis* const> lanes,
               const kernel::Kernel& kernel, kernel::Form form, const Accuracy& accuracy,
               kernel::Reports& reports) {
  AxesSource source(kind, time_constant, lanes, kernel, accuracy.memory);
  EstimatesSink sink(source.layout(), kernel.lanes, source.steps(), accuracy.memory);
  const arma::uvec states = arma::regspace<arma::uvec>(0, axis_states(kind) - 1);
  for (int lane = 0; lane < std::ssize(lanes); ++lane) {
    for (int run = 0; run < kernel.runs; ++run)
      sink.connect(lane, states + lanes[lane][run].first_state, *lanes[lane][run].smoothed, run);
  }
  kernel::Job job = job_for(accuracy);
  job.layout = source.layout();
  job.steps = source.steps();
  job.used_lanes = static_cast<int>(lanes.size());
  job.source = &source;
  job.sink = &sink;
  kernel.run(form, job, reports);
}

/// Whether two axes of one track have the same covariances at every step.
bool are_twins(const Axis& a, const Axis& b) {
  const auto alike = [&](const Channel& x, const Channel& y) {
    if (x.state != y.state || x.variances.stride + y.variances.stride > 0 ||
        x.variances[0] != y.variances[0])
      return false;
    for (std::size_t k = 0; k < a.times.size(); ++k) {
      if (std::isnan(x.values[k]) != std::isnan(y.values[k])) return false;
    }
    return true;
  };
  return a.density == b.density && a.prior_factor == b.prior_factor &&
         std::ranges::equal(a.channels, b.channels, alike);
}

}  // namespace

Outcomes smooth_axes(MotionKind kind, double time_constant, std::span<const Axis> axes,
                     const Accuracy& accuracy, int per_track) {
  const int states = axis_states(kind);
  // Axes that fit in the lanes of one pass gain nothing by sharing.
  const bool may_share =
      per_track > 1 && states == kernel::twin_states && axes.size() > kernel::most_lanes;
  std::pmr::vector<const Axis*> twins(accuracy.memory);
  std::pmr::vector<const Axis*> others(accuracy.memory);
  for (std::size_t i = 0; i < axes.size(); i += per_track) {
    const auto is_twin = [&](const Axis& other) { return are_twins(axes[i], other); };
    const bool shares =
        may_share && std::ranges::all_of(axes.subspan(i + 1, per_track - 1), is_twin);
    for (const Axis& axis : axes.subspan(i, per_track)) (shares ? twins : others).push_back(&axis);
  }

  Outcomes outcomes(axes.size(), accuracy.memory);
  const auto climb_with = [&](std::span<const Axis* const> family, int sharing) {
    const auto run = [&](const kernel::Kernel& kernel, kernel::Form form,
                         std::span<const std::size_t> chosen, kernel::Reports& reports) {
      std::array<const Axis*, kernel::most_lanes> lanes{};
      std::ranges::transform(chosen, lanes.begin(), [&](std::size_t i) { return family[i]; });
      run_lanes(kind, time_constant, {lanes.data(), chosen.size()}, kernel, form, accuracy,
                reports);
    };
    const Outcomes own =
        climb(family.size(), {.states = states, .twins = sharing}, accuracy, std::ref(run));
    for (std::size_t i = 0; i < family.size(); ++i) outcomes[family[i] - axes.data()] = own[i];
  };
  if (!twins.empty()) climb_with(twins, per_track);
  if (!others.empty()) climb_with(others, 1);
  return outcomes;
}

}  // namespace twofilter::detail
