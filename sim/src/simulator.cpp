#include "simulator.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "sensors/facts.hpp"
#include "simulated_imu.hpp"
#include "system/traps.hpp"
#include "true_poses.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace detail {
namespace {

arma::mat all_facts(const TimedModel& timed, const Sensing& sensing, std::span<const Facts> facts,
                    std::size_t steps) {
  return facts_columns(timed, sensing, facts, arma::zeros(sensing.components().size(), steps));
}

Model markov_of_timed(const TimedModel& timed, const arma::vec& times,
                      std::span<const Facts> facts) {
  const Sensing sensing(timed);
  if (timed.prior_time.value_or(times[0]) != times[0])
    throw ModelError("prior.time", {},
                     text("must be ", times[0], " in a scenario, which starts then"));
  if (!timed.prior) throw ModelError("prior", {}, "is missing; a scenario draws its start from it");
  const Dynamics dynamics(timed, sensing);
  Model model{
      dynamics.prior(),
      dynamics.between(times),
      {sensing.direct_rows(), sensing.noise(all_facts(timed, sensing, facts, times.n_elem))}};
  if (timed.waypoints.empty()) return model;
  if (timed.frame != Frame::plane)
    throw ModelError("destination", {}, "needs a plane in a scenario; legs can lead to a place");
  if (!timed.motion.is_linear()) throw ModelError("destination", {}, "needs a linear motion");
  return with_waypoints(model, dynamics.with_biases(timed.waypoints, times), times.n_elem);
}

void check_probability(const std::string& field, double value) {
  if (!(value >= 0 && value <= 1))
    throw ModelError(field, {}, text("is ", value, ", but must be from 0 to 1"));
}

}  // namespace

arma::vec times_of(const Scenario& scenario) {
  constexpr double most_values = 2e8;
  const arma::vec& given = scenario.times;
  const std::size_t steps = given.is_empty() ? scenario.steps : given.n_elem;
  const double size = 2 * static_cast<double>(state_count(scenario.truth)) + 4;
  if (steps == 0 || static_cast<double>(steps) * size * size > most_values) {
    throw ModelError("scenario.steps", {},
                     text("is ", steps, ", but must be from 1 to ",
                          static_cast<std::size_t>(most_values / size / size)));
  }
  if (given.is_empty()) {
    check_positive("scenario.interval", scenario.interval);
    return arma::regspace(0, static_cast<double>(steps - 1)) * scenario.interval;
  }
  if (scenario.steps != 0 && scenario.steps != steps)
    throw ModelError("scenario.steps", {},
                     text("is ", scenario.steps, ", but there are ", steps, " times"));
  for (arma::uword k = 0; k < steps; ++k) {
    if (!std::isfinite(given[k]) || (k > 0 && !(given[k] > given[k - 1])))
      throw ModelError("scenario.times", k, "must be finite, and rise from step to step");
  }
  return given;
}

std::size_t state_count(const AnyModel& model) {
  if (const auto* timed = std::get_if<TimedModel>(&model)) return timed->motion.states();
  if (const auto* routed = std::get_if<RoutedModel>(&model)) return routed->model.prior.mean.n_elem;
  return std::get<MeasuredSequence>(model).sequence.noise.given().values().n_rows;
}

Model markov_of(const AnyModel& model, const arma::vec& times, std::span<const Facts> facts) {
  Model result;
  if (const auto* timed = std::get_if<TimedModel>(&model)) {
    result = markov_of_timed(*timed, times, facts);
  } else if (!facts.empty()) {
    throw ModelError("facts", {}, "need a motion and its sensors");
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
      markov_(markov_of(scenario.truth, times_, scenario.facts)),
      sampler_(markov_, times_.n_elem),
      components_(sampler_.components()) {
  if (const auto* timed = std::get_if<TimedModel>(&scenario.truth)) {
    facts_ = all_facts(*timed, sensing_.emplace(*timed), scenario.facts, times_.n_elem);
    motion_.emplace(scenario, times_, *sensing_);
  } else if (!scenario.legs.empty()) {
    refuse_legs();
  } else if (!scenario.path.is_empty()) {
    throw ModelError("path", {}, "needs a motion and its sensors");
  }
  check_schedules();
  for (const Schedule& schedule : scenario.schedules) {
    for (std::size_t i = 0; i < schedule.slow_sd.n_elem; ++i) {
      slow_errors_.push_back({schedule.components[i], schedule.slow_sd[i],
                              arma::exp(-arma::diff(times_) / schedule.slow_time)});
    }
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
      if (!scenario_.times.is_empty() ||
          std::abs(std::remainder(value, scenario_.interval)) <= 1e-9 * value)
        continue;
      throw ModelError(
          field + key, {},
          text("is ", value, ", which is no multiple of the interval, ", scenario_.interval));
    }
    check_probability(field + "dropout", schedule.dropout);
    check_probability(field + "outlier_rate", schedule.outlier_rate);
    check_positive(field + "outlier_scale", schedule.outlier_scale);
    if (!schedule.slow_sd.is_empty()) {
      check_vectors(schedule.slow_sd, field + "slow_sd", {schedule.components.size(), 1, 1});
      check_not_negative(field + "slow_sd", schedule.slow_sd.min());
      check_positive(field + "slow_time", schedule.slow_time);
    }
    for (const auto& [from, to] : schedule.outages) {
      if (!(from < to)) throw ModelError(field + "outages", {}, "must each end after they start");
    }
  }
}

void Simulator::apply(const Schedule& schedule, arma::mat& scales, Draws& draws) const {
  // Rounding must not move a time that lies on a report or on the edge of an outage.
  const double nudge = 1e-9 * (times_.n_elem > 1 ? arma::diff(times_).eval().min() : 1);
  double reports = 0;
  for (arma::uword k = 0; k < scales.n_cols; ++k) {
    const double time = times_[k] + nudge + 1e-14 * std::abs(times_[k]);
    const double since = time - times_[0] - schedule.phase;
    const double due =
        since < 0 ? 0 : 1 + std::floor(schedule.period > 0 ? since / schedule.period : reports);
    const bool dropped = draws.uniform() < schedule.dropout;
    const bool wild = draws.uniform() < schedule.outlier_rate;
    const bool out = std::ranges::any_of(schedule.outages, [&](const auto& span) {
      return time >= span.first && time < span.second;
    });
    const bool silent = std::exchange(reports, due) == due || dropped || out;
    for (const std::size_t i : schedule.components) {
      if (wild) scales.at(i, k) *= schedule.outlier_scale;
      if (silent) scales.at(i, k) = arma::datum::nan;
    }
  }
}

arma::mat Simulator::seen(const arma::mat& path, Equation* near) const {
  arma::mat values = sampler_.seen(path);
  if (!sensing_ || sensing_->is_linear()) return values;
  arma::cube rows(components_, path.n_rows, near != nullptr ? path.n_cols : 0, arma::fill::zeros);
  for (std::size_t s = 0; const SensorSpan& span : sensing_->spans()) {
    for (arma::uword k = 0; k < path.n_cols; ++k) {
      const double* facts = facts_.colptr(facts_.n_cols > 1 ? k : 0) + span.facts;
      const Reading reading = sensing_->prediction(s, times_[k], facts);
      sensing_->expect(reading, path.colptr(k), &values.at(span.first, k));
      if (near == nullptr) continue;
      rows.subcube(span.first, 0, k, arma::size(span.count, sensing_->states(), 1)) =
          small::to_arma(sensing_->linearise(reading, {path.colptr(k)}).rows);
    }
    ++s;
  }
  if (near != nullptr) near->matrix = std::move(rows);
  return values;
}

void Simulator::leave_chart(arma::mat& path, arma::mat& values) const {
  for (std::size_t s = 0; s < sensing_->spans().size(); ++s) {
    for (arma::uword k = 0; k < path.n_cols; ++k) {
      if (const auto place = sensing_->reference(s, path.colptr(k)))
        sensing_->to_degrees(s, *place, &values.at(sensing_->spans()[s].first, k));
    }
  }
  sensing_->earth()->to_users(path);
}

Simulation Simulator::run(std::uint64_t seed, std::uint64_t number, Told* told) const {
  Draws draws(seed, number);
  Model* near = told != nullptr ? &(told->model = markov_) : nullptr;
  arma::mat path = sampler_.path(draws);
  arma::uvec modes;
  Imu imu;
  const auto* timed = std::get_if<TimedModel>(&scenario_.truth);
  Equation* transition = near != nullptr ? &near->transition : nullptr;
  if (timed != nullptr && has_attitude(timed->motion)) {
    imu = simulate_imu(scenario_, times_, *sensing_, path, draws, transition);
  } else if (motion_ && motion_->is_needed()) {
    modes = motion_->follow(path, draws, transition);
  }
  arma::mat values = seen(path, near != nullptr ? &near->measurement : nullptr);
  const arma::mat noise = sampler_.measurement_noise(draws);
  arma::mat scales(arma::size(noise), arma::fill::ones);
  for (const Schedule& schedule : scenario_.schedules) apply(schedule, scales, draws);
  values += noise % scales;
  for (const auto& [component, sd, memories] : slow_errors_) {
    double error = 0;
    for (arma::uword k = 0; k < values.n_cols; ++k) {
      const double memory = k > 0 ? memories[k - 1] : 0;
      error = memory * error + sd * std::sqrt(1 - memory * memory) * draws.normal();
      values.at(component, k) += error;
    }
  }
  const ChartStates* earth = sensing_ ? sensing_->earth() : nullptr;
  if (earth != nullptr) leave_chart(path, values);
  if (near != nullptr && (earth != nullptr || imu.size() > 0))
    *near = TruePoses(earth, timed->motion, timed->motion, path).errors_of(*near, nullptr);
  if (told != nullptr) told->noise_scales = std::move(scales);
  return {times_,
          scenario_.path.is_empty() ? arma::mat(path.head_rows(state_count(scenario_.truth)))
                                    : scenario_.path,
          std::move(values), std::move(modes), imu};
}

bool Simulator::tells_each_run_alike() const {
  const auto is_random = [](const Schedule& each) { return each.dropout + each.outlier_rate > 0; };
  const auto* timed = std::get_if<TimedModel>(&scenario_.truth);
  return std::ranges::none_of(scenario_.schedules, is_random) &&
         (timed == nullptr ||
          (sensing_->is_linear() && timed->frame == Frame::plane && !has_attitude(timed->motion) &&
           (timed->motion.is_linear() || !scenario_.legs.empty())));
}

}  // namespace detail

Simulation simulate(const Scenario& scenario, std::uint64_t seed, std::uint64_t run) {
  const detail::WithoutTraps held;
  return detail::Simulator(scenario).run(seed, run);
}

}  // namespace twofilter
