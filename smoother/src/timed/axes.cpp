#include "timed/axes.hpp"

#include <algorithm>

#include "linear/estimates_sink.hpp"
#include "timed/axes_source.hpp"

namespace twofilter::detail {
namespace {

void run_lanes(MotionKind kind, double time_constant, std::span<const Axis* const> lanes,
               const kernel::Kernel& kernel, kernel::BackwardPass pass, const Accuracy& accuracy,
               kernel::Reports& reports) {
  AxesSource source(kind, time_constant, lanes, kernel, accuracy.memory);
  EstimatesSink sink(source.layout(), kernel.lanes, source.steps(), accuracy.memory);
  const arma::uvec states = arma::regspace<arma::uvec>(0, axis_states(kind) - 1);
  for (int lane = 0; lane < std::ssize(lanes); ++lane) {
    for (int run = 0; run < kernel.runs; ++run)
      sink.connect(lane, states + lanes[lane][run].first_state, *lanes[lane][run].smoothed, run);
  }
  kernel::Job job = job_for(accuracy, source, &sink, lanes.size());
  job.diffuse = lanes[0]->diffuse ? job.layout.states : 0;
  kernel.run(pass, job, reports);
}

/// Whether two axes of one track have the same covariances at every step.
bool share_covariances(const Axis& a, const Axis& b) {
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
  const int diffuse = !axes.empty() && axes[0].diffuse ? states : 0;
  // Axes that fit in the lanes of one pass gain nothing by sharing.
  const bool may_share = per_track > 1 && diffuse == 0 && states == kernel::sharing_states &&
                         axes.size() > kernel::most_lanes;
  std::pmr::vector<const Axis*> together(accuracy.memory);
  std::pmr::vector<const Axis*> others(accuracy.memory);
  for (std::size_t i = 0; i < axes.size(); i += per_track) {
    const auto shares_with_first = [&](const Axis& other) {
      return share_covariances(axes[i], other);
    };
    const bool shares =
        may_share && std::ranges::all_of(axes.subspan(i + 1, per_track - 1), shares_with_first);
    for (const Axis& axis : axes.subspan(i, per_track))
      (shares ? together : others).push_back(&axis);
  }

  Outcomes outcomes(axes.size(), accuracy.memory);
  const auto run_kind = [&](std::span<const Axis* const> members, int sharing) {
    const auto run = [&](const kernel::Kernel& kernel, kernel::BackwardPass pass,
                         std::span<const std::size_t> chosen, kernel::Reports& reports) {
      std::array<const Axis*, kernel::most_lanes> lanes{};
      std::ranges::transform(chosen, lanes.begin(), [&](std::size_t i) { return members[i]; });
      run_lanes(kind, time_constant, {lanes.data(), chosen.size()}, kernel, pass, accuracy,
                reports);
    };
    const Outcomes own = run_until_accurate(
        members.size(), {.states = states, .diffuse = diffuse, .sharing = sharing}, accuracy,
        std::ref(run));
    for (std::size_t i = 0; i < members.size(); ++i) outcomes[members[i] - axes.data()] = own[i];
  };
  if (!together.empty()) run_kind(together, per_track);
  if (!others.empty()) run_kind(others, 1);
  for (std::size_t i = 0; i < axes.size(); ++i) {
    for (int j = 0; j < diffuse; ++j)
      outcomes[i].report.log_likelihood += std::log(axes[i].prior_factor.at(diagonal(j)));
  }
  return outcomes;
}

}  // namespace twofilter::detail
