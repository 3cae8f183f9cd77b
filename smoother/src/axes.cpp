#include "axes.hpp"

#include <algorithm>

#include "axis_motion.hpp"
#include "estimates_sink.hpp"

namespace twofilter::detail {
namespace {

class AxesSource final : public kernel::Source {
 public:
  AxesSource(MotionKind kind, double time_constant, std::vector<const Axis*> axes, int lanes)
      : kind_(kind), time_constant_(time_constant), axes_(std::move(axes)), lanes_(lanes) {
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
      put_prior(axis, step == 0, first);
      put_channels(axis, step, own, first);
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

  void put_prior(const Axis& axis, bool at_start, double* record) const {
    if (at_start) put_step(layout_.states, {{}, axis.prior_factor}, record);
    for (int i = 0; i < layout_.states; ++i) {
      record[(layout_.offset() + i) * lanes_] = at_start ? axis.prior_mean[i] : 0;
    }
  }

  void put_channels(const Axis& axis, std::size_t step, std::size_t count, double* first) const {
    for (int scalar = 0; const Channel& channel : axis.channels) {
      double* value = first + layout_.value(scalar) * lanes_;
      double* variance = first + layout_.variance(scalar++) * lanes_;
      for (std::size_t i = 0; i < count; ++i) {
        value[i * record_size_] = channel.values[step + i];
        variance[i * record_size_] = channel.variances[step + i];
      }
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

}  // namespace

std::vector<Outcome> smooth_axes(MotionKind kind, double time_constant, std::span<const Axis> axes,
                                 const Accuracy& accuracy) {
  const int states = axis_states(kind);
  const auto run = [&](const kernel::Kernel& kernel, kernel::Form form,
                       std::span<const std::size_t> chosen, kernel::Reports& reports) {
    std::vector<const Axis*> lanes;
    for (const std::size_t i : chosen) lanes.push_back(&axes[i]);
    AxesSource source(kind, time_constant, lanes, kernel.lanes);
    EstimatesSink sink(source.layout(), kernel.lanes, source.steps());
    for (int lane = 0; const Axis* axis : lanes) {
      const arma::uvec own = arma::regspace<arma::uvec>(0, states - 1) + axis->first_state;
      sink.connect(lane++, own, *axis->smoothed);
    }
    kernel::Job job = job_for(accuracy);
    job.layout = source.layout();
    job.steps = source.steps();
    job.used_lanes = static_cast<int>(lanes.size());
    job.source = &source;
    job.sink = &sink;
    kernel.run(form, job, reports);
  };
  return climb(axes.size(), {states}, accuracy, run);
}

}  // namespace twofilter::detail
