#include "axes.hpp"

#include <algorithm>

#include "axis_motion.hpp"
#include "estimates_sink.hpp"
#include "strided.hpp"

namespace twofilter::detail {
namespace {

/// Each of `axes` is the first of `runs` twins, which follow it in memory.
class AxesSource final : public kernel::Source {
 public:
  AxesSource(MotionKind kind, double time_constant, std::vector<const Axis*> axes, int lanes,
             int runs)
      : kind_(kind), time_constant_(time_constant), axes_(std::move(axes)), lanes_(lanes) {
    layout_.runs = runs;
    for (const Axis* axis : axes_) {
      layout_.scalars = std::max(layout_.scalars, static_cast<int>(axis->channels.size()));
      steps_ = std::max(steps_, axis->times.size());
    }
    record_size_ = layout_.input_size() * lanes_;
    records_.resize(kernel::records_at_once(record_size_, steps_) * record_size_);
    for (std::size_t at = 0; at < records_.size(); at += record_size_) {
      for (int i = 0; i < layout_.scalars; ++i) {
        std::fill_n(&records_[at + layout_.value(i) * lanes_], lanes_, arma::datum::nan);
      }
      for (std::size_t lane = 0; lane < axes_.size(); ++lane) {
        for (int i = 0; const Channel& channel : axes_[lane]->channels) {
          records_[at + (layout_.row(i++) + channel.state) * lanes_ + lane] = 1;
        }
      }
    }
  }

  [[nodiscard]] kernel::Layout layout() const { return layout_; }
  [[nodiscard]] std::size_t steps() const { return steps_; }

  Records read(std::size_t step) override {
    const std::size_t count = std::min(records_.size() / record_size_, steps_ - step);
    for (std::size_t lane = 0; lane < axes_.size(); ++lane) {
      const Axis& axis = *axes_[lane];
      const std::size_t own = std::clamp(axis.times.size(), step, step + count) - step;
      double* first = &records_[lane];
      if (kind_ == MotionKind::constant_velocity) {  // the common case, with nothing left to decide
        put_transitions(MotionKind::constant_velocity, axis, step, own, first);
      } else {
        put_transitions(kind_, axis, step, own, first);
      }
      for (int run = 0; run < layout_.runs; ++run) {
        put_prior(axes_[lane][run], run, step == 0, first);
        put_channels(axes_[lane][run], run, step, own, first);
      }
      for (std::size_t i = own; i < count; ++i)
        layout_.put_nothing(first + i * record_size_, lanes_);
    }
    return {records_.data(), count, true};
  }

  const double* factor(std::size_t /*step*/) override { return nullptr; }  // all are factored

 private:
  [[gnu::always_inline]] void put_step(int n, const AxisStep& step, double* record) const {
    for (int i = 0; i < n * n; ++i) record[i * lanes_] = step.transition[i];
    for (int i = 0; i < n * (n + 1) / 2; ++i) record[(n * n + i) * lanes_] = step.factor[i];
  }

  [[gnu::always_inline]] void put_transitions(MotionKind kind, const Axis& axis, std::size_t step,
                                              std::size_t count, double* first) const {
    for (std::size_t i = step == 0 ? 1 : 0, k = step + i; i < count; ++i, ++k) {
      const double dt = axis.times[k] - axis.times[k - 1];
      put_step(axis_states(kind), axis_step(kind, time_constant_, axis.density, dt),
               first + i * record_size_);
    }
  }

  void put_prior(const Axis& axis, int run, bool at_start, double* record) const {
    if (at_start) put_step(layout_.states, {{}, axis.prior_factor}, record);
    for (int i = 0; i < layout_.states; ++i) {
      record[(layout_.offset(run) + i) * lanes_] = at_start ? axis.prior_mean[i] : 0;
    }
  }

  void put_channels(const Axis& axis, int run, std::size_t step, std::size_t count,
                    double* first) const {
    for (int scalar = 0; const auto& [state, values, variances] : axis.channels) {
      if (count == 0) return;
      double* value = first + (layout_.value(scalar) + run) * lanes_;
      double* variance = first + layout_.variance(scalar++) * lanes_;
      copy_strided(values.first + step * values.stride, values.stride, value, record_size_, count);
      if (run == 0)
        copy_strided(variances.first + step * variances.stride, variances.stride, variance,
                     record_size_, count);
    }
  }

  MotionKind kind_;
  double time_constant_;
  std::vector<const Axis*> axes_;
  std::size_t lanes_;
  kernel::Layout layout_{axis_states(kind_), 0};
  std::size_t steps_ = 0;
  std::size_t record_size_ = 0;
  std::vector<double> records_;
};

struct AxesRunner {
  MotionKind kind;
  double time_constant;
  std::span<const Axis> axes;
  int runs;
  const Accuracy& accuracy;

  void operator()(const kernel::Kernel& kernel, kernel::Form form,
                  std::span<const std::size_t> chosen, kernel::Reports& reports) const {
    std::vector<const Axis*> lanes;
    lanes.reserve(chosen.size());
    for (const std::size_t i : chosen) lanes.push_back(&axes[i]);
    AxesSource source(kind, time_constant, lanes, kernel.lanes, runs);
    EstimatesSink sink(source.layout(), kernel.lanes, source.steps());
    const arma::uvec states = arma::regspace<arma::uvec>(0, axis_states(kind) - 1);
    for (int lane = 0; lane < std::ssize(lanes); ++lane) {
      for (int run = 0; run < runs; ++run)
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
};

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

/// Sets the outcome of each track that the twin kernel serves accurately.
void smooth_twins(const AxesRunner& run, std::vector<std::optional<Outcome>>& outcomes) {
  std::vector<std::size_t> firsts;
  for (std::size_t i = 0; i < run.axes.size(); i += run.runs) {
    const auto is_twin = [&](const Axis& other) { return are_twins(run.axes[i], other); };
    if (std::ranges::all_of(run.axes.subspan(i + 1, run.runs - 1), is_twin)) firsts.push_back(i);
  }
  const kernel::Kernel kernel = kernel::twin_kernel(run.accuracy.target);
  for (std::span<const std::size_t> rest = firsts; !rest.empty();) {
    const std::size_t used = std::min<std::size_t>(kernel.lanes, rest.size());
    kernel::Reports reports;
    run(kernel, kernel::Form::equivalent, rest.first(used), reports);
    for (std::size_t lane = 0; lane < used; ++lane) {
      if (!(reports[lane].loss <= run.accuracy.tolerance)) continue;
      std::fill_n(&outcomes[rest[lane]], run.runs, Outcome());
      outcomes[rest[lane]] = {reports[lane]};
    }
    rest = rest.subspan(used);
  }
}

}  // namespace

std::vector<Outcome> smooth_axes(MotionKind kind, double time_constant, std::span<const Axis> axes,
                                 const Accuracy& accuracy, int per_track) {
  const int states = axis_states(kind);
  std::vector<std::optional<Outcome>> shared(axes.size());
  // Axes that fit in the lanes of one pass gain nothing by sharing.
  if (per_track > 1 && states == kernel::twin_states && axes.size() > kernel::most_lanes &&
      accuracy.method != Method::likelihood) {
    smooth_twins({kind, time_constant, axes, per_track, accuracy}, shared);
  }
  std::vector<Axis> left;
  const bool any_shared =
      std::ranges::any_of(shared, [](const auto& each) { return each.has_value(); });
  for (std::size_t i = 0; any_shared && i < axes.size(); ++i) {
    if (!shared[i]) left.push_back(axes[i]);
  }
  const std::span<const Axis> alone = any_shared ? left : axes;
  const std::vector<Outcome> climbed =
      climb(alone.size(), {states}, accuracy, AxesRunner{kind, time_constant, alone, 1, accuracy});
  std::vector<Outcome> outcomes;
  outcomes.reserve(axes.size());
  for (auto next = climbed.begin(); const std::optional<Outcome>& each : shared)
    outcomes.push_back(each ? *each : *next++);
  return outcomes;
}

}  // namespace twofilter::detail
