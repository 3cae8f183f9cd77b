#include "filtering/window_filter.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "execution/outcome.hpp"
#include "filtering/update.hpp"
#include "model/covariance.hpp"
#include "motion/axis_motion.hpp"
#include "recursions/exact_measurements.hpp"
#include "sensors/elimination.hpp"

namespace twofilter::detail {
namespace {

LinearStep step_of_nothing(std::size_t states) {
  const auto n = static_cast<int>(states);
  return {{n, n}, {n, n}, Numbers(states)};
}

/// Nothing can be run again in higher precision, and a model of matrices may be of any kind.
kernel::Precision precision_for(const Model* matrices) {
  constexpr double most_for_doubled = 1e42;  // it leaves ten digits of a deviation
  if (matrices == nullptr) return kernel::Precision::normal;
  const bool vast = matrices->prior.covariance.diag().max() >
                    most_for_doubled * matrices->measurement.noise.covariance(0).diag().min();
  return vast ? kernel::Precision::tripled : kernel::Precision::doubled;
}

}  // namespace

WindowFilter::WindowFilter(std::shared_ptr<const StepModel> model)
    : Filter(std::move(model)),
      needs_{!is_separable(),
             model_->block().exact || arma::square(model_->sensing().deviations()).min() == 0},
      by_axes_(has_independent_axes(model_->motion().kind()) && model_->is_linear() &&
               model_->states() == model_->motion().states()) {
  if (const Model* matrices = model_->matrices())
    pivoted_.emplace(matrices->measurement, model_->block());
  open_windows();
}

bool WindowFilter::is_separable() const {
  return model_->moves_freely() && detail::is_separable(model_->given(), model_->sensing());
}

void WindowFilter::open_windows() {
  const std::size_t n = model_->states();
  layout_ = {static_cast<int>(needs_.coupled ? n : model_->motion().states_per_axis()),
             static_cast<int>(model_->sensing().components().size())};
  record_.assign(layout_.input_size(), 0);
  windows_.resize(n / layout_.states);
  for (auto& window : windows_)
    window = Window::make(layout_.states, precision_for(model_->matrices()), needs_.exact);
}

WindowFilter::Needs WindowFilter::needs_with(const Arrival& arrival) const {
  Needs needs = needs_;
  for_each_reading(*model_, arrival, [&](const Reading& reading) {
    const Elimination noise(reading.facts + fact::noise, reading.count, reading.values);
    for (std::size_t i = 0; i < reading.count; ++i) {
      if (noise.variance(i) == 0 && !needs.exact) needs = {true, true};
      for (std::size_t j = 0; j < i && !needs.coupled; ++j) {
        needs.coupled = noise.multiplier(i, j) != 0 ||
                        (reading.added_noise != nullptr &&
                         reading.added_noise[fact::noise + i * reading.count + j] != 0);
      }
    }
  });
  return needs;
}

bool WindowFilter::can_take(const Arrival& arrival) const {
  if (pivoted_ || (arrival.facts.empty() && arrival.added_noise.empty())) return true;
  const Needs needs = needs_with(arrival);
  return needs.coupled == needs_.coupled && needs.exact == needs_.exact;
}

void WindowFilter::reopen_for(const Arrival& arrival) {
  truncate(0);
  LinearStep so_far = step_of_nothing(model_->states());
  for (int first = 0; const auto& window : windows_) {
    window->filtered_factor(
        {&so_far.offset[first], &so_far.factor(first, first), model_->states()});
    first += layout_.states;
  }
  earlier_log_likelihood_ = log_likelihood();
  needs_ = needs_with(arrival);
  open_windows();
  put_transition(so_far, 0);
  windows_[0]->append(record_.data(), 0);
  windows_[0]->pop_front();
}

void WindowFilter::truncate(std::size_t size) {
  for (const auto& window : windows_) window->truncate(size);
  size_ = std::min(size_, size);
}

void WindowFilter::pop_front() {
  for (const auto& window : windows_) window->pop_front();
  --size_;
}

double WindowFilter::log_likelihood() const {
  double sum = earlier_log_likelihood_;
  for (const auto& window : windows_) sum += window->log_likelihood();
  return sum;
}

Gaussian WindowFilter::moments(std::size_t steps) const {
  Gaussian estimate(model_->states());
  for (int first = 0; const auto& window : windows_) {
    window->filtered(
        steps, {&estimate.mean[first], &estimate.covariance(first, first), estimate.mean.size()});
    first += layout_.states;
  }
  for (std::size_t i = 0; i < origin_.size(); ++i) estimate.mean[i] += origin_[i];
  return estimate;
}

Mixture WindowFilter::predicted(std::size_t steps, const Interval& interval) const {
  const Gaussian now = moments(steps);
  if (interval.length() == 0) return now;
  return law_after(model_->step(interval, now.about(model_->by_sigma_points())), now);
}

Mixture WindowFilter::smoothed(std::size_t position) {
  Gaussian estimate(model_->states());
  write_smoothed(position, estimate.mean.data(), estimate.covariance.data());
  return estimate;
}

void WindowFilter::put_smoothed(std::size_t position, double* mean, double* covariance,
                                double* /*modes*/) {
  if (model_->routes().empty()) return write_smoothed(position, mean, covariance);
  const Gaussian all = smoothed(position);
  const auto n = static_cast<int>(model_->own_states());
  std::copy_n(all.mean.begin(), n, mean);
  std::copy_n(small::block<small::Dense>(all.covariance, 0, 0, n, n).data(), n * n, covariance);
}

void WindowFilter::write_smoothed(std::size_t position, double* mean, double* covariance) {
  const std::size_t n = model_->states();
  for (std::size_t first = 0; const auto& window : windows_) {
    window->smoothed(position, {mean + first, covariance + first * (n + 1), n});
    first += layout_.states;
  }
  for (std::size_t i = 0; i < origin_.size(); ++i) mean[i] += origin_[i];
}

void WindowFilter::for_each_part(Archive& visit) {
  if (!pivoted_) visit(needs_.coupled, needs_.exact, origin_, earlier_log_likelihood_);
  if (visit.is_reading()) {
    Archive::require((origin_.empty() || origin_.size() == model_->states()) &&
                     (needs_.coupled || is_separable()));
    open_windows();
  }
  for (const auto& window : windows_) window->for_each_part(visit);
}

void WindowFilter::keep_pivot() {
  for (const auto& window : windows_) window->keep_pivot();
}

void WindowFilter::restore_pivot() {
  for (const auto& window : windows_) window->restore_pivot();
}

/// A filter's corrections get lost in the rounding of a position that is very many deviations from
/// zero, such as a clock's. The built-in motions do not mind where zero is.
void WindowFilter::choose_origin(const Arrival& arrival, const Prior& prior) {
  constexpr double far = 1e8;  // deviations
  origin_.clear();
  if (model_->motion().kind() >= MotionKind::continuous) return;
  const Sensing& sensing = model_->sensing();
  const std::size_t stride = model_->motion().states_per_axis();
  const std::size_t on_axes = stride * model_->motion().axes();
  const auto consider = [&](const Component& component, double value, double variance) {
    if (!component.state || *component.state % stride != 0 || *component.state >= on_axes ||
        variance == 0 || !(value * value > far * far * variance))
      return;
    origin_.resize(model_->states());
    origin_[*component.state] = value;
  };
  for (std::size_t i = 0; const Component& component : sensing.components()) {
    consider(component, prior.mean[component.state.value_or(0)],
             sensing.own_facts()[sensing.spans()[component.sensor].variance(i++)]);
  }
  for_each_reading(*model_, arrival, [&](const Reading& reading) {
    for (std::size_t i = 0; i < reading.count; ++i) {
      consider(sensing.components()[sensing.spans()[reading.sensor].first + i], reading.values[i],
               reading.variance(i));
    }
  });
}

template <class Before>
Taken WindowFilter::take(const LinearStep& step, const Arrival& arrival, Before before) {
  Taken taken;
  const auto update = [&](const About& about) {
    truncate(size_);
    taken.squares = 0;
    for (int first = 0; const auto& window : windows_) {
      put_transition(step, first);
      for (int i = 0; !origin_.empty() && i < layout_.states; ++i) {
        for (int j = 0; j < layout_.states; ++j) {
          record_[layout_.offset() + i] +=
              (step.matrix(first + i, first + j) - (i == j ? 1 : 0)) * origin_[first + j];
        }
      }
      taken.squares += append(*window, first, arrival, about);
      first += layout_.states;
    }
  };
  taken.bend = update_with(
      *model_, arrival, [&] { return mean_after(step, before().data()); }, update,
      [&] { return moments(size_ + 1); });
  ++size_;
  return taken;
}

Taken WindowFilter::start(const Arrival& arrival, const Prior& prior) {
  return start_with(arrival, model_->starting(prior, arrival.time));
}

Taken WindowFilter::start_with(const Arrival& arrival, const Prior& all) {
  choose_origin(arrival, all);
  LinearStep step = step_of_nothing(model_->states());
  step.factor =
      lower_part(small::from_arma(triangular_factor(all.covariance, {"prior.covariance"})));
  step.offset.assign(all.mean.begin(), all.mean.end());
  return take(step, arrival, [&] { return step.offset; });
}

Taken WindowFilter::put(const Arrival& arrival, const Interval& interval) {
  if (by_axes_ && arrival.restart.empty()) {
    put_axis_step(interval.length());
    Taken taken;
    for (int first = 0; const auto& window : windows_) {
      taken.squares += append(*window, first, arrival, {});
      first += layout_.states;
    }
    ++size_;
    return taken;
  }
  LinearStep step = [&] {
    if (model_->has_linear_motion() || !arrival.path_before.empty())
      return model_->step(interval, PathPoint(*model_, arrival.path_before).about());
    Gaussian now = moments(size_);
    return model_->step(interval, about_estimate(*model_, now));
  }();
  restart(arrival, step);
  return take(step, arrival, [&] { return moments(size_).mean; });
}

void WindowFilter::put_axis_step(double dt) {
  const Motion& motion = model_->motion();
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
}

void WindowFilter::put_transition(const LinearStep& step, int first) {
  for (int i = 0, packed = layout_.noise(); i < layout_.states; ++i) {
    for (int j = 0; j < layout_.states; ++j)
      record_[i * layout_.states + j] = step.matrix(first + i, first + j);
    for (int j = 0; j <= i; ++j) record_[packed++] = step.factor(first + i, first + j);
    record_[layout_.offset() + i] = step.offset[first + i];
  }
}

double WindowFilter::append(Window& window, int first, const Arrival& arrival, const About& about) {
  const Scalars* listed = nullptr;
  int count = 0;
  if (pivoted_ && arrival.sensors > 0 && arrival.added_noise.empty()) {
    listed = &pivoted_->at(arrival.index, arrival.values.data());
    listed->put(layout_, record_.data(), 1);
    count = static_cast<int>(listed->values.n_elem);
  } else {
    count = needs_.coupled ? put_scalars(arrival, about) : put_axis_scalars(arrival, first);
  }
  try {
    return window.append(record_.data(), count);
  } catch (const kernel::Contradiction& at) {
    if (listed != nullptr)
      throw contradiction(arrival.index, listed->components[at.scalar], at.size);
    throw DataError(
        "values", arrival.index,
        text("exact measurements contradict each other at time ", arrival.time, ", by ", at.size));
  }
}

int WindowFilter::put_axis_scalars(const Arrival& arrival, int first) {
  const Sensing& sensing = model_->sensing();
  int count = 0;
  for_each_reading(*model_, arrival, [&](const Reading& reading) {
    const Component* components = &sensing.components()[sensing.spans()[reading.sensor].first];
    for (std::size_t i = 0; i < reading.count; ++i) {
      const int state = static_cast<int>(*components[i].state) - first;
      if (std::isnan(reading.values[i]) || state < 0 || state >= layout_.states) continue;
      for (int j = 0; j < layout_.states; ++j) record_[layout_.row(count) + j] = j == state ? 1 : 0;
      record_[layout_.value(count)] =
          reading.values[i] - (origin_.empty() ? 0 : origin_[first + state]);
      record_[layout_.variance(count++)] = reading.variance(i);
    }
  });
  return count;
}

int WindowFilter::put_scalars(const Arrival& arrival, const About& about) {
  int count = 0;
  for_each_reading(*model_, arrival, [&](const Reading& reading) {
    model_->linearise(reading, about, reading_);
    for (int i = 0; !origin_.empty() && i < reading_.rows.rows(); ++i) {
      for (int j = 0; j < layout_.states; ++j)
        reading_.values[i] -= reading_.rows(i, j) * origin_[j];
    }
    reading_.make_independent();
    for (int i = 0; i < reading_.rows.rows(); ++i) {
      if (std::isnan(reading.values[i])) continue;
      std::copy_n(&reading_.rows(i, 0), layout_.states, &record_[layout_.row(count)]);
      record_[layout_.value(count)] = reading_.values[i];
      record_[layout_.variance(count++)] = reading_.noise(i, i);
    }
  });
  return count;
}

}  // namespace twofilter::detail
