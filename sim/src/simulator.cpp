#include "simulator.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace detail {
namespace {

arma::vec times_of(const Scenario& scenario) {
  constexpr double most_values = 2e8;
  const double size = 2 * static_cast<double>(state_count(scenario.truth)) + 4;
  if (scenario.steps == 0 || static_cast<double>(scenario.steps) * size * size > most_values) {
    throw ModelError("scenario.steps", {},
                     text("is ", scenario.steps, ", but must be from 1 to ",
                          static_cast<std::size_t>(most_values / size / size)));
  }
  check_positive("scenario.interval", scenario.interval);
  return arma::regspace(0, static_cast<double>(scenario.steps - 1)) * scenario.interval;
}

Model markov_of_timed(const TimedModel& timed, const arma::vec& times) {
  const Sensing sensing(timed);
  if (!sensing.biases().empty())
    throw ModelError("sensor.bias_sd", {}, "cannot be used in a scenario");
  if (timed.prior_time.value_or(0) != 0)
    throw ModelError("prior.time", {}, "must be 0 in a scenario, which starts then");
  const arma::uword n = timed.motion.states();
  arma::mat rows(sensing.components().size(), n, arma::fill::zeros);
  for (arma::uword i = 0; i < rows.n_rows; ++i) {
    if (const auto state = sensing.components()[i].state) rows(i, *state) = 1;
  }
  if (!timed.prior) throw ModelError("prior", {}, "is missing; a scenario draws its start from it");
  Model model{Dynamics(timed, sensing).prior(),
              {arma::zeros(n, n), arma::zeros(n, n)},
              {rows, arma::diagmat(arma::square(sensing.deviations()))}};
  if (timed.motion.is_linear()) model.transition = timed.motion.between(times);
  if (timed.waypoints.empty()) return model;
  if (!timed.motion.is_linear()) throw ModelError("destination", {}, "needs a linear motion");
  return with_waypoints(model, timed.waypoints, times.n_elem);
}

void check_probability(const std::string& field, double value) {
  if (!(value >= 0 && value <= 1))
    throw ModelError(field, {}, text("is ", value, ", but must be from 0 to 1"));
}

}  // namespace

std::size_t state_count(const AnyModel& model) {
  if (const auto* timed = std::get_if<TimedModel>(&model)) return timed->motion.states();
  if (const auto* routed = std::get_if<RoutedModel>(&model)) return routed->model.prior.mean.n_elem;
  return std::get<MeasuredSequence>(model).sequence.noise.given().values().n_rows;
}

Model markov_of(const AnyModel& model, const arma::vec& times) {
  Model result;
  if (const auto* timed = std::get_if<TimedModel>(&model)) {
    result = markov_of_timed(*timed, times);
  } else if (const auto* routed = std::get_if<RoutedModel>(&model)) {
    result = routed->waypoints.empty()
                 ? routed->model
                 : with_waypoints(routed->model, routed->waypoints, times.n_elem);
  } else {
    const auto& [sequence, measurement] = std::get<MeasuredSequence>(model);
    if (sequence.steps != times.n_elem)
      throw ModelError("sequence.steps", {}, "differs from the scenario's");
    result = markov_model(sequence, measurement);
  }
  if (has_diffuse(result.prior))
    throw ModelError("prior.diffuse", {}, "a scenario needs a proper prior");
  if (result.measurement.matrix.values().is_empty())
    throw ModelError("measurement.matrix", {}, "is missing");
  return result;
}

Simulator::Simulator(const Scenario& scenario)
    : scenario_(scenario),
      times_(times_of(scenario)),
      timed_(std::get_if<TimedModel>(&scenario.truth)),
      sampler_(markov_of(scenario.truth, times_), scenario.steps),
      components_(sampler_.components()) {
  if (timed_ != nullptr) sensing_.emplace(*timed_);
  check_legs();
  check_schedules();
}

void Simulator::check_legs() const {
  if (scenario_.legs.empty()) return;
  if (timed_ == nullptr || timed_->motion.states_per_axis() != 2 || !timed_->waypoints.empty()) {
    throw ModelError(
        "leg", {},
        "needs a motion with a position and a velocity on each axis, and no destination");
  }
  for (std::size_t i = 0; i < scenario_.legs.size(); ++i) {
    const Leg& leg = scenario_.legs[i];
    check_positive(text("leg[", i, "].duration"), leg.duration);
    check_not_negative(text("leg[", i, "].noise"), leg.density);
    if (!std::isfinite(leg.acceleration + leg.turn_rate))
      throw ModelError(text("leg[", i, "]"), {}, "must be finite");
    if (leg.turn_rate != 0 && timed_->motion.axes() < 2)
      throw ModelError(text("leg[", i, "].turn_rate"), {}, "needs two axes");
  }
}

void Simulator::check_schedules() const {
  for (std::size_t i = 0; i < scenario_.schedules.size(); ++i) {
    const Schedule& schedule = scenario_.schedules[i];
    const std::string field = text("sensor[", i, "].");
    for (const std::size_t component : schedule.components) {
      if (component >= components_)
        throw ModelError(field + "components", {}, text("there is no component ", component));
    }
    for (const auto& [key, value] :
         {std::pair{"period", schedule.period}, std::pair{"phase", schedule.phase}}) {
      check_not_negative(field + key, value);
      if (std::abs(std::remainder(value, scenario_.interval)) <= 1e-9 * value) continue;
      throw ModelError(
          field + key, {},
          text("is ", value, ", which is no multiple of the interval, ", scenario_.interval));
    }
    check_probability(field + "dropout", schedule.dropout);
    check_probability(field + "outlier_rate", schedule.outlier_rate);
    check_positive(field + "outlier_scale", schedule.outlier_scale);
    for (const auto& [from, to] : schedule.outages) {
      if (!(from < to)) throw ModelError(field + "outages", {}, "must each end after they start");
    }
  }
}

/// For the truths that have no matrices: legs, and a turn whose rate is a state.
void Simulator::follow_motion(arma::mat& path, Draws& draws) const {
  const double dt = scenario_.interval;
  const std::vector<Leg>& legs = scenario_.legs;
  const arma::uword axes = timed_->motion.axes();
  Motion motion = timed_->motion;
  arma::mat factor = motion.noise_factor(dt);
  double leg_ends = 0;
  std::size_t next_leg = 0;
  for (arma::uword k = 1; k < path.n_cols; ++k) {
    for (; next_leg < legs.size() && times_[k - 1] + dt / 2 >= leg_ends; ++next_leg) {
      const Leg& leg = legs[next_leg];
      motion = axes > 1 ? Motion::coordinated_turn(axes, leg.density, leg.turn_rate)
                        : Motion::constant_velocity(1, leg.density);
      factor = motion.noise_factor(dt);
      leg_ends += leg.duration;
    }
    const arma::uword n = motion.states();
    // Half of a leg's acceleration before the step and half after it.
    const auto accelerate = [&](arma::vec state) {
      if (legs.empty()) return state;
      const arma::uvec velocities = arma::regspace<arma::uvec>(1, 2, n - 1);
      const double speed = arma::norm(state(velocities));
      if (speed > 0)
        state(velocities) *= std::max(0.0, 1 + legs[next_leg - 1].acceleration * dt / 2 / speed);
      return state;
    };
    path.col(k).head(n) = accelerate(motion.advance(accelerate(path.col(k - 1).head(n)), dt)) +
                          factor * draws.normal(n);
    if (n < path.n_rows) path.col(k).tail(1).fill(legs[next_leg - 1].turn_rate);
  }
}

void Simulator::apply(const Schedule& schedule, arma::mat& noise, Draws& draws) const {
  const double phase = std::round(schedule.phase / scenario_.interval);
  const double period = std::max(1.0, std::round(schedule.period / scenario_.interval));
  for (arma::uword k = 0; k < noise.n_cols; ++k) {
    const double since = static_cast<double>(k) - phase;
    const double time = times_[k] + 1e-9 * scenario_.interval;
    const bool dropped = draws.uniform() < schedule.dropout;
    const bool wild = draws.uniform() < schedule.outlier_rate;
    const bool out = std::ranges::any_of(schedule.outages, [&](const auto& span) {
      return time >= span.first && time < span.second;
    });
    const bool silent = since < 0 || std::fmod(since, period) != 0 || dropped || out;
    for (const std::size_t i : schedule.components) {
      if (wild) noise.at(i, k) *= schedule.outlier_scale;
      if (silent) noise.at(i, k) = arma::datum::nan;
    }
  }
}

Simulation Simulator::run(std::uint64_t seed, std::uint64_t number) const {
  Draws draws(seed, number);
  arma::mat path = sampler_.path(draws);
  if (timed_ != nullptr && (!scenario_.legs.empty() || !timed_->motion.is_linear()))
    follow_motion(path, draws);
  arma::mat seen = sampler_.seen(path);
  for (std::size_t s = 0; sensing_ && s < sensing_->spans().size(); ++s) {
    const SensorSpan& span = sensing_->spans()[s];
    for (arma::uword k = 0; !sensing_->is_linear(s) && k < seen.n_cols; ++k) {
      sensing_->expect(s, path.colptr(k), times_[k], sensing_->own_facts().memptr() + span.facts,
                       &seen.at(span.first, k));
    }
  }
  arma::mat noise = sampler_.measurement_noise(draws);
  for (const Schedule& schedule : scenario_.schedules) apply(schedule, noise, draws);
  return {times_, path.head_rows(state_count(scenario_.truth)), seen + noise};
}

}  // namespace detail

Simulation simulate(const Scenario& scenario, std::uint64_t seed, std::uint64_t run) {
  return detail::Simulator(scenario).run(seed, run);
}

}  // namespace twofilter
