#include "timed/axes_source.hpp"

#include <algorithm>

#include "system/interruption.hpp"
#include "system/strided.hpp"

namespace twofilter::detail {
namespace {

/// The same step into `Width` lanes.
template <std::size_t Width>
[[gnu::always_inline]] inline void put_step(int n, const AxisStep& step, double* record,
                                            std::size_t lanes) {
  for (int i = 0; i < n * n; ++i) std::fill_n(record + i * lanes, Width, step.transition[i]);
  for (int i = 0; i < n * (n + 1) / 2; ++i)
    std::fill_n(record + (n * n + i) * lanes, Width, step.factor[i]);
}

}  // namespace

bool AxesSource::move_alike(const Lane& a, const Lane& b) {
  return a.times.data() == b.times.data() && a.times.size() == b.times.size() &&
         a.axis->density == b.axis->density && a.axis->density_scales == b.axis->density_scales &&
         a.axis->forgetting == b.axis->forgetting;
}

AxesSource::AxesSource(MotionKind kind, double time_constant, std::span<const Axis* const> axes,
                       const JobRequest& request)
    : kind_(kind),
      time_constant_(time_constant),
      used_(request.accuracy.memory),
      lanes_(request.kernel.lanes),
      layout_{axis_states(kind), 1, request.kernel.runs},
      records_(request.accuracy.memory) {
  used_.reserve(request.lanes.size());
  for (const Stretch& stretch : request.lanes) {
    const Axis* axis = axes[stretch.sequence];
    used_.push_back({axis, stretch.first,
                     axis->times.subspan(stretch.first, stretch.steps(axis->times.size()))});
    layout_.scalars = std::max(layout_.scalars, static_cast<int>(axis->channels.size()));
    steps_ = std::max(steps_, used_.back().times.size());
  }
  record_size_ = layout_.input_size() * lanes_;
  records_.resize(kernel::records_at_once(record_size_, steps_) * record_size_);
  for (std::size_t at = 0; at < records_.size(); at += record_size_) {
    for (int i = 0; i < layout_.scalars; ++i) {
      std::fill_n(&records_[at + layout_.value(i) * lanes_], lanes_, arma::datum::nan);
    }
    for (std::size_t lane = 0; lane < used_.size(); ++lane) {
      for (int i = 0; const Channel& channel : used_[lane].axis->channels) {
        records_[at + (layout_.row(i++) + channel.state) * lanes_ + lane] = 1;
      }
    }
  }
}

template <std::size_t Width>
[[gnu::always_inline]] inline void AxesSource::put_transitions(MotionKind kind, std::size_t lane,
                                                               std::size_t step,
                                                               std::size_t count) {
  const double* times = used_[lane].times.data();
  const double density = used_[lane].axis->density;
  const double* scales = used_[lane].axis->density_scales;
  const std::size_t first = used_[lane].first;
  for (std::size_t i = step == 0 ? 1 : 0, k = step + i; i < count; ++i, ++k) {
    put_step<Width>(
        axis_states(kind),
        axis_step(kind, time_constant_, scales != nullptr ? density * scales[first + k] : density,
                  times[k] - times[k - 1]),
        &records_[i * record_size_ + lane], lanes_);
  }
  const Forgetting* forgetting = used_[lane].axis->forgetting;
  for (std::size_t i = step == 0 ? 1 : 0, k = step + i; forgetting != nullptr && i < count;
       ++i, ++k) {
    if (!forgetting[first + k].applies()) continue;
    put_step<Width>(
        axis_states(kind),
        forgetting_step(axis_states(kind), forgetting[first + k], times[k] - times[k - 1]),
        &records_[i * record_size_ + lane], lanes_);
  }
}

void AxesSource::put_prior(std::size_t lane) {
  double* record = &records_[lane];
  AxisStep start{{}, used_[lane].axis->prior_factor};
  for (int i = 0; used_[lane].axis->diffuse && i < layout_.states; ++i)
    start.transition.at(i * layout_.states + i) = start.factor.at(diagonal(i));
  put_step<1>(layout_.states, start, record, lanes_);
  for (int run = 0; run < layout_.runs; ++run) {
    for (int i = 0; i < layout_.states; ++i)
      record[(layout_.offset(run) + i) * lanes_] = used_[lane].axis[run].prior_mean[i];
  }
}

void AxesSource::put_channels(std::size_t lane, std::size_t step, std::size_t count) {
  for (int run = 0; count > 0 && run < layout_.runs; ++run) {
    for (int scalar = 0; const auto& [state, values, variances] : used_[lane].axis[run].channels) {
      double* value = &records_[(layout_.value(scalar) + run) * lanes_ + lane];
      double* variance = &records_[layout_.variance(scalar++) * lanes_ + lane];
      const std::size_t k = used_[lane].first + step;
      copy_strided(values.first + k * values.stride, values.stride, value, record_size_, count);
      if (run > 0 || (variances.stride == 0 && step > 0)) continue;  // they are there already
      copy_strided(variances.first + k * variances.stride, variances.stride, variance, record_size_,
                   count);
    }
  }
}

kernel::Source::Records AxesSource::read(std::size_t step) {
  const std::size_t count = std::min(records_.size() / record_size_, steps_ - step);
  if (step % 256 < count) check_interruption();
  const auto own = [&](std::size_t lane) {
    return std::clamp(used_[lane].times.size(), step, step + count) - step;
  };
  const auto put_alike = [&]<std::size_t Width>(std::size_t lane) {
    if (kind_ == MotionKind::constant_velocity) {  // the common case, with nothing left to decide
      put_transitions<Width>(MotionKind::constant_velocity, lane, step, own(lane));
    } else {
      put_transitions<Width>(kind_, lane, step, own(lane));
    }
    return Width;
  };
  for (std::size_t lane = 0; lane < used_.size();) {
    const auto alike = [&](std::size_t width) {
      return lane + width <= used_.size() && move_alike(used_[lane], used_[lane + width - 1]);
    };
    if (!alike(2)) {
      lane += put_alike.operator()<1>(lane);
    } else {
      lane += alike(3) ? put_alike.operator()<3>(lane) : put_alike.operator()<2>(lane);
    }
  }

  if (std::exchange(holds_prior_, step == 0))
    std::fill(&records_[layout_.offset() * lanes_], &records_[layout_.row(0) * lanes_], 0.0);
  for (std::size_t lane = 0; lane < used_.size(); ++lane) {
    if (step == 0) put_prior(lane);
    put_channels(lane, step, own(lane));
    for (std::size_t i = own(lane); i < count; ++i)
      layout_.put_nothing(&records_[i * record_size_ + lane], lanes_);
  }
  return {records_.data(), count, true};
}

}  // namespace twofilter::detail
