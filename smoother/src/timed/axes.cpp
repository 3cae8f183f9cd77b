#include "timed/axes.hpp"

#include <algorithm>

#include "linear/estimates_sink.hpp"
#include "timed/axes_source.hpp"

namespace twofilter::detail {
namespace {

/// The deviations that the first fixes alone leave open.
std::array<double, 3> typical_of_axis(MotionKind kind, double time_constant, Axis axis) {
  start_from_fixes(axis, kind, time_constant);
  const auto& factor = axis.prior_factor;
  return {factor[diagonal(0)], factor[diagonal(1)], factor[diagonal(2)]};
}

void with_job_of(MotionKind kind, double time_constant, std::span<const Axis* const> axes,
                 const JobRequest& request, const JobUser& use) {
  const kernel::Kernel& kernel = request.kernel;
  AxesSource source(kind, time_constant, axes, request);
  EstimatesSink sink(source.layout(), kernel.lanes, source.steps(), request.accuracy.memory);
  const arma::uvec states = arma::regspace<arma::uvec>(0, axis_states(kind) - 1);
  for (int lane = 0; !request.forward_only && lane < std::ssize(request.lanes); ++lane) {
    const Stretch& stretch = request.lanes[lane];
    for (int run = 0; run < kernel.runs; ++run) {
      const Axis& axis = axes[stretch.sequence][run];
      sink.connect(lane, states + axis.first_state, stretch, *axis.smoothed, run);
    }
  }
  kernel::Job job = job_for(request.accuracy, source, request.forward_only ? nullptr : &sink,
                            request.lanes.size());
  job.diffuse = axes[0]->diffuse ? job.layout.states : 0;
  // Without a scale, a vast prior would make every state seem to be known exactly.
  std::array<double, 3> typical{};
  if (request.has_floor) {
    typical = typical_of_axis(kind, time_constant, *axes[request.lanes[0].sequence]);
    job.typical_deviations = typical.data();
  }
  use(job);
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
  return a.density == b.density && a.density_scales == b.density_scales &&
         a.forgetting == b.forgetting && a.prior_factor == b.prior_factor &&
         std::ranges::equal(a.channels, b.channels, alike);
}

}  // namespace

Outcomes smooth_axes(MotionKind kind, double time_constant, std::span<const Axis> axes,
                     const Accuracy& accuracy, int per_track) {
  const int states = axis_states(kind);
  const int diffuse = !axes.empty() && axes[0].diffuse ? states : 0;
  const bool may_share = per_track > 1 && diffuse == 0 && states == kernel::sharing_states;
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
    const auto with_job = [&](const JobRequest& request, const JobUser& use) {
      with_job_of(kind, time_constant, members, request, use);
    };
    std::pmr::vector<std::size_t> lengths(accuracy.memory);
    for (const Axis* axis : members) lengths.push_back(axis->times.size());
    const Outcomes own = run_until_accurate(
        {{.states = states, .diffuse = diffuse, .sharing = sharing}, lengths, std::ref(with_job)},
        accuracy);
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
