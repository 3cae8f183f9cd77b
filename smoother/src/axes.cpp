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
  job.diffuse = lanes[0]->diffuse ? job.layout.states : 0;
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

// Any stand-in would be right in exact arithmetic; one near the posterior loses no digits.
void make_diffuse(Axis& axis, MotionKind kind, double time_constant) {
  const double span = axis.times.back() - axis.times.front();
  const double dt = span > 0 ? span / static_cast<double>(axis.times.size() - 1) : 1;
  const AxisStep step = axis_step(kind, time_constant, span > 0 ? axis.density : 0, dt);
  axis.diffuse = true;
  axis.prior_mean = {};
  axis.prior_factor = {};
  for (int i = 0; i < axis_states(kind); ++i) {
    double variance = 0;
    for (int j = diagonal(i) - i; j <= diagonal(i); ++j)
      variance += step.factor.at(j) * step.factor.at(j);
    for (const auto& [state, values, variances] : axis.channels) {
      if (state != i) continue;
      std::size_t k = 0;
      while (k < axis.times.size() && std::isnan(values[k])) ++k;
      if (k == axis.times.size()) continue;
      axis.prior_mean.at(i) = values[k];
      variance = std::max(variance, variances[k]);
    }
    const double inherited = i > 0 ? axis.prior_factor.at(diagonal(i - 1)) / dt : 1;
    axis.prior_factor.at(diagonal(i)) = variance > 0 ? std::sqrt(variance) : inherited;
  }
}

Outcomes smooth_axes(MotionKind kind, double time_constant, std::span<const Axis> axes,
                     const Accuracy& accuracy, int per_track) {
  const int states = axis_states(kind);
  const int diffuse = !axes.empty() && axes[0].diffuse ? states : 0;
  // Axes that fit in the lanes of one pass gain nothing by sharing.
  const bool may_share = per_track > 1 && diffuse == 0 && states == kernel::twin_states &&
                         axes.size() > kernel::most_lanes;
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
        climb(family.size(), {.states = states, .diffuse = diffuse, .twins = sharing}, accuracy,
              std::ref(run));
    for (std::size_t i = 0; i < family.size(); ++i) outcomes[family[i] - axes.data()] = own[i];
  };
  if (!twins.empty()) climb_with(twins, per_track);
  if (!others.empty()) climb_with(others, 1);
  for (std::size_t i = 0; i < axes.size(); ++i) {
    for (int j = 0; j < diffuse; ++j)
      outcomes[i].report.log_likelihood += std::log(axes[i].prior_factor.at(diagonal(j)));
  }
  return outcomes;
}

}  // namespace twofilter::detail
