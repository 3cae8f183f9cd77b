#include "stream/timed_steps.hpp"

#include "checks/validate.hpp"
#include "motion/axis_motion.hpp"
#include "sensors/elimination.hpp"
#include "small/products.hpp"
#include "stream/one_step.hpp"
#include "stream/prediction.hpp"

namespace twofilter::detail {
namespace {

LinearStep step_of_nothing(std::size_t states) {
  const auto n = static_cast<int>(states);
  return {{n, n}, {n, n}, Numbers(states)};
}

Numbers mean_after(const LinearStep& step, const Numbers& mean) {
  Numbers next = step.offset;
  for_each_entry(step.matrix, [&](int i, int j) { next[i] += step.matrix(i, j) * mean[j]; });
  return next;
}

}  // namespace

TimedSteps::TimedSteps(std::shared_ptr<const StreamModel> stream)
    : StreamSteps(std::move(stream)),
      needs_{!is_separable(stream_->model, sensing()),
             arma::square(sensing().deviations()).min() == 0} {
  open_windows();
}

void TimedSteps::open_windows() {
  const std::size_t n = sensing().states();
  layout_ = {static_cast<int>(needs_.coupled ? n : stream_->model.motion.states_per_axis()),
             static_cast<int>(sensing().components().size())};
  record_.assign(layout_.input_size(), 0);
  windows_.resize(n / layout_.states);
  for (auto& window : windows_)
    window = Window::make(layout_.states, kernel::Precision::normal, needs_.exact);
}

TimedSteps::Needs TimedSteps::needs_with(const Arrival& arrival) const {
  Needs needs = needs_;
  stream_->for_each_sensor(arrival, [&](const Reported& reported) {
    const Elimination noise(reported.facts + fact::noise, reported.count, reported.values);
    for (std::size_t i = 0; i < reported.count; ++i) {
      if (noise.variance(i) == 0 && !needs.exact) needs = {true, true};
      for (std::size_t j = 0; j < i && !needs.coupled; ++j) {
        needs.coupled =
            noise.multiplier(i, j) != 0 ||
            (!arrival.added_noise.empty() &&
             arrival.added_noise[reported.offset + fact::noise + i * reported.count + j] != 0);
      }
    }
  });
  return needs;
}

bool TimedSteps::can_take(const Arrival& arrival) const {
  if (arrival.facts.empty() && arrival.added_noise.empty()) return true;
  const Needs needs = needs_with(arrival);
  return needs.coupled == needs_.coupled && needs.exact == needs_.exact;
}

void TimedSteps::reopen_for(const Arrival& arrival) {
  truncate(0);
  LinearStep so_far = step_of_nothing(sensing().states());
  for (int first = 0; const auto& window : windows_) {
    window->filtered_factor(
        {&so_far.offset[first], &so_far.factor(first, first), sensing().states()});
    first += layout_.states;
  }
  earlier_log_likelihood_ = log_likelihood();
  needs_ = needs_with(arrival);
  open_windows();
  put_transition(so_far, 0);
  windows_[0]->append(record_.data(), 0);
  windows_[0]->pop_front();
}

void TimedSteps::truncate(std::size_t size) {
  for (const auto& window : windows_) window->truncate(size);
  size_ = std::min(size_, size);
}

void TimedSteps::pop_front() {
  for (const auto& window : windows_) window->pop_front();
  --size_;
}

double TimedSteps::log_likelihood() const {
  double sum = earlier_log_likelihood_;
  for (const auto& window : windows_) sum += window->log_likelihood();
  return sum;
}

Mixture TimedSteps::filtered(std::optional<std::size_t> steps) const {
  Gaussian estimate(sensing().states());
  for (int first = 0; const auto& window : windows_) {
    window->filtered(
        steps, {&estimate.mean[first], &estimate.covariance(first, first), estimate.mean.size()});
    first += layout_.states;
  }
  for (std::size_t i = 0; i < origin_.size(); ++i) estimate.mean[i] += origin_[i];
  return estimate;
}

Mixture TimedSteps::predicted(double dt) const {
  return predicted_after(*stream_, filtered({}), dt);
}

Mixture TimedSteps::smoothed(std::size_t position) {
  Gaussian estimate(sensing().states());
  write_smoothed(position, estimate.mean.data(), estimate.covariance.data());
  return estimate;
}

void TimedSteps::put_smoothed(std::size_t position, TimedEstimate& to) {
  write_smoothed(position, to.mean.memptr(), to.covariance.memptr());
}

void TimedSteps::write_smoothed(std::size_t position, double* mean, double* covariance) {
  const std::size_t n = sensing().states();
  for (std::size_t first = 0; const auto& window : windows_) {
    window->smoothed(position, {mean + first, covariance + first * (n + 1), n});
    first += layout_.states;
  }
  for (std::size_t i = 0; i < origin_.size(); ++i) mean[i] += origin_[i];
}

void TimedSteps::for_each_part(Archive& visit) {
  visit(needs_.coupled, needs_.exact, origin_, earlier_log_likelihood_);
  if (visit.is_reading()) {
    Archive::require((origin_.empty() || origin_.size() == sensing().states()) &&
                     (needs_.coupled || is_separable(stream_->model, sensing())));
    open_windows();
  }
  for (const auto& window : windows_) window->for_each_part(visit);
}

void TimedSteps::restore_pivot() {
  for (const auto& window : windows_) window->restore_pivot();
}

/// A filter's corrections get lost in the rounding of a position that is very many deviations from
/// zero, such as a clock's. The built-in motions do not mind where zero is.
void TimedSteps::choose_origin(const Arrival& arrival) {
  constexpr double far = 1e8;  // deviations
  origin_.clear();
  if (stream_->model.motion.kind() >= MotionKind::continuous) return;
  const auto consider = [&](const Component& component, double value, double variance) {
    const bool is_position = component.quantity && *component.quantity <= Quantity::z;
    if (!is_position || variance == 0 || !(value * value > far * far * variance)) return;
    origin_.resize(sensing().states());
    origin_[*component.state] = value;
  };
  const std::vector<Component>& components = sensing().components();
  for (std::size_t i = 0; arrival.sensors == 0 && i < components.size(); ++i) {
    consider(components[i], stream_->prior.mean[components[i].state.value_or(0)],
             sensing().own_facts()[sensing().spans()[components[i].sensor].variance(i)]);
  }
  stream_->for_each_sensor(arrival, [&](const Reported& reported) {
    for (std::size_t i = 0; i < reported.count; ++i) {
      consider(components[sensing().spans()[reported.sensor].first + i], reported.values[i],
               reported.facts[fact::noise + i * (reported.count + 1)]);
    }
  });
}

LinearStep TimedSteps::first_step(const Arrival& arrival) {
  const auto [mean, factor] = first_law(*stream_, arrival);
  choose_origin(arrival);
  LinearStep step = step_of_nothing(sensing().states());
  step.factor = lower_part(small::from_arma(factor));
  step.offset.assign(mean.begin(), mean.end());
  return step;
}

LinearStep TimedSteps::next_step(const Arrival& arrival, double dt) const {
  const Motion& motion = stream_->model.motion;
  LinearStep step = [&] {
    if (motion.is_linear() || !arrival.path_before.empty())
      return stream_->dynamics().step(dt, arrival.path_before.data());
    Gaussian now = filtered({});
    const About about = about_estimate(*stream_, estimates_turn(motion), now);
    return stream_->dynamics().step(dt, about.state, about.spread);
  }();
  restart(arrival, step);
  return step;
}

void TimedSteps::put(const Arrival& arrival, std::optional<double> dt) {
  const bool by_axes = has_independent_axes(stream_->model.motion.kind()) &&
                       sensing().is_linear() && sensing().biases().empty();
  if (dt && by_axes && arrival.restart.empty()) {
    put_axis_steps(arrival, *dt);
  } else {
    at_step(arrival.index, [&] {
      const LinearStep step = dt ? next_step(arrival, *dt) : first_step(arrival);
      if (sensing().is_linear() || !arrival.path.empty())
        return append(step, arrival, arrival.path.data());
      iterate_update(*stream_, arrival, dt ? mean_after(step, filtered({}).mean) : step.offset,
                     [&](const About& about) -> Gaussian {
                       truncate(size_);
                       append(step, arrival, about.state, about.spread);
                       return filtered({});
                     });
    });
  }
  ++size_;
}

/// The common case, with no matrix built.
void TimedSteps::put_axis_steps(const Arrival& arrival, double dt) {
  const Motion& motion = stream_->model.motion;
  const AxisStep step = axis_step(motion.kind(), motion.time_constant(), motion.density(), dt);
  const auto size = static_cast<int>(motion.states_per_axis());
  const int n = layout_.states;
  std::fill_n(record_.begin(), layout_.row(0), 0.0);
  for (int first = 0; first < n; first += size) {
    for (int i = 0, packed = 0; i < size; ++i) {
      const int row = first + i;
      for (int j = 0; j < size; ++j) record_[row * n + first + j] = step.transition[i * size + j];
      for (int j = 0; j <= i; ++j)
        record_[layout_.noise() + row * (row + 1) / 2 + first + j] = step.factor[packed++];
    }
  }
  for (int first = 0; const auto& window : windows_) {
    window->append(record_.data(), needs_.coupled ? put_scalars(arrival, nullptr, nullptr)
                                                  : put_axis_scalars(arrival, first));
    first += n;
  }
}

void TimedSteps::put_transition(const LinearStep& step, int first) {
  for (int i = 0, packed = layout_.noise(); i < layout_.states; ++i) {
    for (int j = 0; j < layout_.states; ++j)
      record_[i * layout_.states + j] = step.matrix(first + i, first + j);
    for (int j = 0; j <= i; ++j) record_[packed++] = step.factor(first + i, first + j);
    record_[layout_.offset() + i] = step.offset[first + i];
  }
}

void TimedSteps::append(const LinearStep& step, const Arrival& arrival, const double* about,
                        const small::Dense* spread) {
  for (int first = 0; const auto& window : windows_) {
    put_transition(step, first);
    for (int i = 0; !origin_.empty() && i < layout_.states; ++i) {
      for (int j = 0; j < layout_.states; ++j) {
        record_[layout_.offset() + i] +=
            (step.matrix(first + i, first + j) - (i == j ? 1 : 0)) * origin_[first + j];
      }
    }
    window->append(record_.data(), needs_.coupled ? put_scalars(arrival, about, spread)
                                                  : put_axis_scalars(arrival, first));
    first += layout_.states;
  }
}

int TimedSteps::put_axis_scalars(const Arrival& arrival, int first) {
  int count = 0;
  if (arrival.is_probe) return count;
  stream_->for_each_sensor(arrival, [&](const Reported& reported) {
    const Component* components = &sensing().components()[sensing().spans()[reported.sensor].first];
    for (std::size_t i = 0; i < reported.count; ++i) {
      const int state = static_cast<int>(*components[i].state) - first;
      if (std::isnan(reported.values[i]) || state < 0 || state >= layout_.states) continue;
      for (int j = 0; j < layout_.states; ++j) record_[layout_.row(count) + j] = j == state ? 1 : 0;
      record_[layout_.value(count)] =
          reported.values[i] - (origin_.empty() ? 0 : origin_[first + state]);
      const std::size_t variance = fact::noise + i * (reported.count + 1);
      record_[layout_.variance(count++)] =
          reported.facts[variance] +
          (arrival.added_noise.empty() ? 0 : arrival.added_noise[reported.offset + variance]);
    }
  });
  return count;
}

int TimedSteps::put_scalars(const Arrival& arrival, const double* about,
                            const small::Dense* spread) {
  int count = 0;
  if (arrival.is_probe) return count;
  stream_->for_each_sensor(arrival, [&](const Reported& reported) {
    const double* own = reported.facts + fact::noise;
    std::optional<LinearSensor> linear;
    if (!sensing().is_linear() && !sensing().is_linear(reported.sensor))
      linear = sensing().linearise(reported.sensor, about, arrival.time, reported.facts, spread);
    put_rows(reported, about, linear ? &*linear : nullptr, count);
    if (arrival.added_noise.empty() && (!linear || spread == nullptr)) {
      count = decorrelate(reported, own, count);
      return;
    }
    const auto m = static_cast<int>(reported.count);
    small::Dense noise =
        linear ? times_transposed(linear->misses, linear->misses) : small::Dense(m, m);
    for (std::size_t i = 0; i < reported.count * reported.count; ++i) {
      noise.data()[i] += own[i];
      if (!arrival.added_noise.empty())
        noise.data()[i] += arrival.added_noise[reported.offset + fact::noise + i];
    }
    count = decorrelate(reported, noise.data(), count);
  });
  return count;
}

/// One scalar for each of the sensor's components, from number `at` on.
void TimedSteps::put_rows(const Reported& reported, const double* about, const LinearSensor* linear,
                          int at) {
  const Component* components = &sensing().components()[sensing().spans()[reported.sensor].first];
  for (int i = 0; i < static_cast<int>(reported.count); ++i) {
    double* row = &record_[layout_.row(at + i)];
    double& value = record_[layout_.value(at + i)] = reported.values[i];
    if (const auto state = components[i].state) {
      std::fill_n(row, layout_.states, 0.0);
      row[*state] = 1;
      if (const auto bias = components[i].bias) row[*bias] = 1;
    } else {
      value = Sensing::residual(components[i], value, linear->expected[i]);
      for (int j = 0; j < layout_.states; ++j) value += (row[j] = linear->rows(i, j)) * about[j];
    }
    for (std::size_t j = 0; j < origin_.size(); ++j) value -= row[j] * origin_[j];
  }
}

/// Makes those scalars independent, and drops the missing ones. Returns their end.
int TimedSteps::decorrelate(const Reported& reported, const double* noise, int at) {
  const Elimination elimination(noise, reported.count, reported.values);
  const int width = layout_.states + 1;
  const auto scalar = [&](std::size_t i) {
    return &record_[layout_.row(at + static_cast<int>(i))];
  };
  for (std::size_t i = 0; i < reported.count; ++i) {
    double size = std::abs(scalar(i)[width - 1]);
    for (std::size_t j = 0; j < i; ++j) {
      const double multiplier = elimination.multiplier(i, j);
      if (multiplier == 0) continue;
      size += std::abs(multiplier * scalar(j)[width - 1]);
      for (int k = 0; k < width; ++k) scalar(i)[k] -= multiplier * scalar(j)[k];
    }
    scalar(i)[width] = elimination.variance(i) > 0 ? elimination.variance(i) : -size * size;
  }
  std::size_t kept = 0;
  for (std::size_t i = 0; i < reported.count; ++i) {
    if (std::isnan(reported.values[i])) continue;
    if (kept < i) std::copy_n(scalar(i), width + 1, scalar(kept));
    ++kept;
  }
  return at + static_cast<int>(kept);
}

}  // namespace twofilter::detail
