#include "stream/timed_steps.hpp"

#include <numbers>

#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "motion/axis_motion.hpp"
#include "timed/no_prior.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {

TimedSteps::Setup::Setup(TimedModel given) : model(std::move(given)), sensing(model) {
  if (!model.waypoints.empty())
    throw ModelError("destination", {}, "cannot be used with a fixed lag");
  if (!model.prior) return;
  if (has_diffuse(prior_of(model)))
    throw ModelError("prior.diffuse", {}, "a fixed lag needs a proper prior, or none");
  prior_factor = triangular_factor(model.prior->covariance, {"prior.covariance"});
}

TimedSteps::TimedSteps(const TimedModel& model) : setup_(std::make_shared<Setup>(model)) {
  const Motion& motion = model.motion;
  const arma::uword n = motion.states();
  const bool separable = is_separable(model, sensing());
  layout_ = {static_cast<int>(separable ? motion.states_per_axis() : n),
             static_cast<int>(sensing().components().size())};
  open_windows();
  if (!motion.is_linear()) first_.emplace();
  record_.resize(layout_.input_size());
  matrix_ = factor_ = latest_.covariance = arma::zeros(n, n);
  offset_ = about_ = row_ = latest_.mean = arma::zeros(n);
}

void TimedSteps::open_windows() {
  const bool exact = arma::square(sensing().deviations()).min() == 0;
  windows_.resize(model().motion.states() / layout_.states);
  for (auto& window : windows_)
    window = Window::make(layout_.states, kernel::Precision::normal, exact);
}

void TimedSteps::drop_from(std::size_t position) {
  for (const auto& window : windows_) window->truncate(position);
}

void TimedSteps::truncate(std::size_t size) {
  if (first_ && first_->truncate(matured_ + size)) return relinearise();
  drop_from(size);
}

void TimedSteps::pop_front() {
  for (const auto& window : windows_) window->pop_front();
  ++matured_;
  if (first_ && first_->is_complete() && matured_ >= first_->all().size()) first_.reset();
}

double TimedSteps::log_likelihood() const {
  double sum = 0;
  for (const auto& window : windows_) sum += window->log_likelihood();
  return sum;
}

void TimedSteps::filtered(TimedEstimate& to) const {
  for (std::size_t i = 0; i < windows_.size(); ++i)
    windows_[i]->filtered(block_of(to, i * layout_.states));
  if (!origin_.is_empty()) to.mean += origin_;
}

void TimedSteps::smoothed(std::size_t position, TimedEstimate& to) {
  for (std::size_t i = 0; i < windows_.size(); ++i)
    windows_[i]->smoothed(position, block_of(to, i * layout_.states));
  if (!origin_.is_empty()) to.mean += origin_;
}

void TimedSteps::start_wide(const Arrival& arrival) {
  const Motion& motion = model().motion;
  double unit = 0;
  for (const Component& each : sensing().components()) {
    if (each.state || each.quantity == Quantity::range) unit = std::max(unit, each.sd);
  }
  if (unit == 0) unit = 1;

  // About the place that the arrival shows or, for what it leaves open, aside from its sensor.
  constexpr double any_range = 1e3;  // deviations
  constexpr double any_angle = 0.7;  // on no axis or diagonal
  double range = any_range * unit;
  double angle = any_angle;
  double elevation = 0;
  const Sensor* sensor = nullptr;
  for (arma::uword i = 0; i < arrival.values.n_elem; ++i) {
    const Component& component = sensing().components()[arrival.first_component + i];
    const double value = arrival.values[i];
    if (std::isnan(value) || component.state) continue;
    sensor = component.sensor;
    if (component.quantity == Quantity::range) range = value;
    if (component.quantity == Quantity::angle) angle = value;
    if (component.quantity == Quantity::azimuth) angle = std::numbers::pi / 2 - value;
    if (component.quantity == Quantity::elevation) elevation = value;
  }
  const arma::vec3 direction{std::cos(angle) * std::cos(elevation),
                             std::sin(angle) * std::cos(elevation), std::sin(elevation)};
  arma::vec3 place(arma::fill::zeros);
  if (sensor != nullptr && motion.axes() > 0) place = place_of(*sensor) + range * direction;
  const Prior prior = prior_at_place(motion, prior_of(model()), place, unit);
  offset_ = prior.mean;
  factor_ = arma::sqrt(prior.covariance);
  for (arma::uword i = 0; i < arrival.values.n_elem; ++i) {
    const auto state = sensing().components()[arrival.first_component + i].state;
    if (state && !std::isnan(arrival.values[i])) offset_[*state] = arrival.values[i];
  }
}

/// A filter's corrections get lost in the rounding of a position that is very many deviations from
/// zero, such as a clock's. The built-in motions do not mind where zero is.
void TimedSteps::choose_origin(const Arrival& arrival) {
  constexpr double far = 1e8;  // deviations
  const Motion& motion = model().motion;
  origin_.reset();
  for (arma::uword i = 0; motion.kind() != MotionKind::continuous && i < arrival.values.n_elem;
       ++i) {
    const Component& component = sensing().components()[arrival.first_component + i];
    const bool is_position = component.quantity && *component.quantity <= Quantity::z;
    if (!is_position || component.sd == 0 || !(std::abs(arrival.values[i]) > far * component.sd))
      continue;
    origin_.resize(motion.states());
    origin_[*component.state] = arrival.values[i];
  }
  if (!origin_.is_empty()) offset_ -= origin_;
}

/// Fills the matrix, the factor and the offset, and predicts the point of linearisation. A
/// nonlinear model needs the estimate of the step before in `latest_`.
void TimedSteps::find_motion(const Arrival& arrival, std::optional<double> dt) {
  const Motion& motion = model().motion;
  if (!dt) {
    matrix_.zeros();
    if (model().prior) {
      factor_ = setup_->prior_factor;
      offset_ = model().prior->mean;
    } else {
      start_wide(arrival);
    }
    about_ = offset_;
    choose_origin(arrival);
    return;
  }
  offset_.zeros();
  if (has_independent_axes(motion.kind())) {
    put_axis_step(*dt);
  } else {
    matrix_ = motion.jacobian(latest_.mean, *dt);
    factor_ = motion.noise_factor(*dt);
    if (!motion.is_linear()) offset_ = motion.advance(latest_.mean, *dt) - matrix_ * latest_.mean;
  }
  if (!sensing().is_linear()) about_ = matrix_ * latest_.mean + offset_;
}

void TimedSteps::put_axis_step(double dt) {
  const Motion& motion = model().motion;
  const AxisStep step = axis_step(motion.kind(), motion.time_constant(), motion.density(), dt);
  const arma::uword size = motion.states_per_axis();
  factor_.zeros();
  for (arma::uword first = 0; first < matrix_.n_rows; first += size) {
    for (arma::uword i = 0, packed = 0; i < size; ++i) {
      for (arma::uword j = 0; j < size; ++j)
        matrix_.at(first + i, first + j) = step.transition[i * size + j];
      for (arma::uword j = 0; j <= i; ++j) factor_.at(first + i, first + j) = step.factor[packed++];
    }
  }
}

void TimedSteps::append(const Arrival& arrival) {
  const arma::uword size = layout_.states;
  for (arma::uword first = 0; const auto& window : windows_) {
    put_transition(layout_, matrix_, factor_, offset_, record_.data(), first);
    int count = 0;
    for (arma::uword i = 0; i < arrival.values.n_elem; ++i) {
      const Component& component = sensing().components()[arrival.first_component + i];
      const bool elsewhere =
          component.state && (*component.state < first || *component.state >= first + size);
      if (std::isnan(arrival.values[i]) || elsewhere) continue;
      const double expected =
          sensing().evaluate(component, about_.memptr(), arrival.time, row_.memptr());
      std::copy_n(&row_[first], size, &record_[layout_.row(count)]);
      record_[layout_.value(count)] =
          component.state
              ? arrival.values[i]
              : Sensing::residual(component, arrival.values[i], expected) + arma::dot(row_, about_);
      if (!origin_.is_empty()) record_[layout_.value(count)] -= arma::dot(row_, origin_);
      record_[layout_.variance(count++)] = component.sd * component.sd;
    }
    window->append(record_.data(), count);
    first += size;
  }
}

void TimedSteps::put(std::size_t position, const Arrival& arrival, std::optional<double> dt) {
  truncate(position);
  if (first_ && first_->add(model(), arrival)) return relinearise();
  extend(position, arrival, dt);
}

void TimedSteps::relinearise() {
  const std::vector<Arrival>& arrivals = first_->all();
  open_windows();
  for (std::size_t k = 0; k < arrivals.size(); ++k) {
    std::optional<double> dt;
    if (k > 0) dt = arrivals[k].time - arrivals[k - 1].time;
    if (k >= first_->smoothed()) {
      extend(k, arrivals[k], dt);
      continue;
    }
    if (k > 0) latest_.mean = first_->path().col(k - 1);
    find_motion(arrivals[k], dt);
    about_ = first_->path().col(k);
    append(arrivals[k]);
  }
  for (const auto& window : windows_) {
    for (std::size_t k = 0; k < matured_; ++k) window->pop_front();
  }
}

void TimedSteps::extend(std::size_t position, const Arrival& arrival, std::optional<double> dt) {
  constexpr int most_iterations = 10;
  constexpr double settled = 1e-2;  // deviations
  if (dt && !(sensing().is_linear() && model().motion.is_linear())) filtered(latest_);
  if (dt && !model().motion.is_linear() && may_be_at_rest(latest_.mean, latest_.covariance))
    latest_.mean[1] = latest_.mean[3] = 0;
  find_motion(arrival, dt);
  append(arrival);
  for (int i = 1; !sensing().is_linear() && i < most_iterations; ++i) {
    filtered(latest_);
    bool moved = false;
    for (arma::uword j = 0; j < about_.n_elem; ++j) {
      moved = moved || std::abs(latest_.mean[j] - about_[j]) >
                           settled * std::sqrt(latest_.covariance.at(j, j));
    }
    if (!moved) return;
    about_ = latest_.mean;
    drop_from(position);
    append(arrival);
  }
}

}  // namespace twofilter::detail
