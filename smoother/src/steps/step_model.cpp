#include "steps/step_model.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "sensors/elimination.hpp"
#include "small/products.hpp"
#include "steps/combinations.hpp"

namespace twofilter::detail {
namespace {

/// It gives the sizes and the prior. Its functions are never called.
TimedModel outline_of(const Model& matrices, const Block& block, bool robust) {
  const auto unused = [](const arma::vec& state, double /*time*/) { return state; };
  return {Motion::from_function({block.states.n_elem, unused, [](double) { return arma::mat(); }}),
          {{.sd = arma::ones(block.components.n_elem), .function = unused, .robust = robust}},
          matrices.prior};
}

LinearStep listed_step(const Equation& transition, std::size_t k) {
  const arma::vec offset = transition.offset.at(k, transition.matrix.values().n_rows);
  return {small::from_arma(transition.matrix.at(k)),
          lower_part(small::from_arma(triangular_factor(transition.noise, k, "transition.noise"))),
          {offset.begin(), offset.end()}};
}

void zero(small::Dense& matrix, int rows, int columns) {
  if (matrix.rows() != rows || matrix.columns() != columns) matrix = {rows, columns};
  std::fill_n(matrix.data(), rows * columns, 0.0);
}

}  // namespace

Gaussian law_after(const LinearStep& step, const Gaussian& now) {
  Gaussian next(now.mean.size());
  next.mean = mean_after(step, now.mean.data());
  const small::Dense sum = times_transposed(step.matrix * now.covariance, step.matrix) +
                           times_transposed(step.factor, step.factor);
  next.covariance = (sum + transposed(sum)) * 0.5;
  return next;
}

void LinearReading::make_independent() {
  const Elimination elimination(noise.data(), values.size(), values.data());
  for (int i = 0; i < rows.rows(); ++i) {
    double size = std::abs(values[i]);
    for (int j = 0; j < i; ++j) {
      const double multiplier = elimination.multiplier(i, j);
      if (multiplier == 0) continue;
      size += std::abs(multiplier * values[j]);
      values[i] -= multiplier * values[j];
      for (int k = 0; k < rows.columns(); ++k) rows(i, k) -= multiplier * rows(j, k);
    }
    noise(i, i) = elimination.variance(i) > 0 ? elimination.variance(i) : -size * size;
  }
}

StepModel::StepModel(TimedModel given, std::vector<Route> candidates, std::optional<Geodetic> near)
    : given_(std::move(given)),
      sensing_(given_, near),
      dynamics_(given_, sensing_),
      prior_(dynamics_.prior()),
      routes_(std::move(candidates)),
      has_linear_planar_motion_(mode_set() != nullptr ? mode_set()->is_linear()
                                                      : motion().is_linear()),
      wild_groups_(wild_groups(false)) {
  const bool has_times = std::ranges::any_of(
      given_.waypoints, [](const Waypoint& each) { return each.time.has_value(); });
  check_combination(given_, !routes_.empty());
  if (has_times) routes_.emplace_back(std::exchange(given_.waypoints, {}), "destination");
  for (Route& route : routes_) route.prepare(dynamics_, motion().states(), prior_);
}

StepModel::StepModel(Model matrices, Block block, bool robust)
    : given_(outline_of(matrices, block, robust)),
      sensing_(given_),
      dynamics_(given_, sensing_),
      prior_(matrices.prior),
      matrices_(std::move(matrices)),
      block_(std::move(block)),
      wild_groups_(robust ? wild_groups(true) : std::vector<ComponentGroup>()) {
  if (!listed_steps(*matrices_)) constant_step_ = listed_step(matrices_->transition, 0);
}

arma::vec StepModel::first_probabilities() const {
  arma::vec of_modes = mode_set() != nullptr ? mode_set()->first_probabilities() : arma::ones(1);
  if (routes_.size() < 2) return of_modes;
  arma::vec weights(routes_.size());
  std::ranges::transform(routes_, weights.begin(), &Route::weight);
  return arma::kron(weights / arma::accu(weights), of_modes);
}

arma::vec StepModel::by_mode(const Numbers& probabilities) const {
  return arma::sum(arma::mat(probabilities.data(), modes(), probabilities.size() / modes()), 1);
}

std::vector<ComponentGroup> StepModel::wild_groups(bool all) const {
  if (matrices_) return groups_of(matrices_->measurement.noise, sensing_.components().size());
  std::vector<ComponentGroup> groups;
  for (std::size_t s = 0; const SensorSpan& span : sensing_.spans()) {
    if (given_.sensors[s++].robust || all) groups.push_back({span.first, span.count});
  }
  return groups;
}

Prior StepModel::starting(const Prior& own, double time, std::size_t route) const {
  return routes_.empty() ? own : routes_[route].starting(own, time);
}

LinearStep StepModel::step_of_matrices(const Interval& interval) const {
  const auto n = static_cast<int>(states());
  if (interval.length() == 0) return {small::identity<small::Dense>(n), {n, n}, Numbers(n)};
  const auto step = [&](std::size_t k) {
    return constant_step_ ? *constant_step_ : listed_step(matrices_->transition, k);
  };
  auto k = static_cast<std::size_t>(interval.from);
  LinearStep whole = step(k);
  while (static_cast<double>(++k) < interval.to) whole = joined(whole, step(k));
  return whole;
}

LinearStep StepModel::step(const Interval& interval, const About& about, int hypothesis) const {
  if (matrices_) return step_of_matrices(interval);
  if (routes_.empty()) return dynamics_.step(hypothesis, interval, about);
  return routes_[hypothesis / modes()].step(dynamics_, hypothesis % modes(), interval, about.state);
}

arma::vec StepModel::advance(const arma::vec& state, const Interval& interval) const {
  if (moves_freely()) return dynamics_.advance(state, interval);
  return {mean_after(step(interval, {state.memptr()}), state.memptr()).data(), state.n_elem};
}

LinearSensor StepModel::expected(const Reading& reading, const About& about) const {
  const auto m = static_cast<int>(reading.count);
  if (matrices_) {
    const auto k = static_cast<std::size_t>(reading.time);
    const arma::mat rows = matrices_->measurement.matrix.at(k);
    const arma::vec values =
        rows * arma::vec(about.state, states()) + matrices_->measurement.offset.at(k, m);
    return {{values.begin(), values.end()}, small::from_arma(rows), {m, 0}};
  }
  LinearSensor linear = sensing_.linearise(reading, about);
  if (!routes_.empty())
    linear.rows = small::block<small::Dense>(linear.rows, 0, 0, m, static_cast<int>(states()));
  return linear;
}

void StepModel::linearise(const Reading& reading, const About& about, LinearReading& to) const {
  const auto m = static_cast<int>(reading.count);
  const std::size_t first = sensing_.spans()[reading.sensor].first;
  const Component* components = &sensing_.components()[first];
  to.values.assign(reading.values, reading.values + m);
  zero(to.noise, m, m);
  if (sensing_.is_linear(reading.sensor)) {
    zero(to.rows, m, static_cast<int>(states()));
    for (int i = 0; i < m; ++i) {
      for (int j = 0; j < static_cast<int>(own_states()); ++j)
        to.rows(i, j) = sensing_.direct_rows().at(first + i, j);
    }
  } else {
    const Numbers origin(matrices_ ? states() : 0);
    const About where = matrices_ ? About{origin.data()} : about;
    LinearSensor linear = expected(reading, where);
    to.rows = std::move(linear.rows);
    for (int i = 0; i < m; ++i) {
      if (components[i].state) continue;
      to.values[i] = Sensing::residual(components[i], to.values[i], linear.expected[i]);
      for (int j = 0; j < static_cast<int>(own_states()); ++j)
        to.values[i] += to.rows(i, j) * where.state[j];
    }
    if (where.spread != nullptr) to.noise = times_transposed(linear.misses, linear.misses);
  }
  for (int i = 0; i < m * m; ++i) {
    to.noise.data()[i] += reading.facts[fact::noise + i];
    if (reading.added_noise != nullptr) to.noise.data()[i] += reading.added_noise[fact::noise + i];
  }
}

}  // namespace twofilter::detail
