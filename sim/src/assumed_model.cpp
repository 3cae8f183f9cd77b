#include "assumed_model.hpp"

#include "motion/single_mode.hpp"
#include "simulated_imu.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

AnyModel in_mode(const AnyModel& model, std::size_t mode) {
  const auto* timed = std::get_if<TimedModel>(&model);
  if (timed == nullptr || timed->motion.modes().empty()) return model;
  if (!timed->waypoints.empty()) throw ModelError("destination", {}, "cannot be used with modes");
  return single_mode(*timed, mode).model;
}

TimedMeasurements told_to(const TimedModel& model, const Scenario& scenario, const arma::vec& times,
                          const arma::mat& measurements) {
  return {times,
          measurements,
          scenario.facts,
          {},
          inputs_of(model.motion) > 0 ? scenario.inputs : arma::mat()};
}

std::size_t likeliest_mode(const TimedModel& model, const Scenario& scenario,
                           const Simulator& simulator, std::uint64_t seed) {
  constexpr std::uint64_t runs = 8;
  const std::vector<std::size_t> modes = fullest_modes(model.motion);
  arma::vec sums(modes.size(), arma::fill::zeros);
  for (std::uint64_t run = 0; modes.size() > 1 && run < runs; ++run) {
    const Simulation made = simulator.run(seed, run);
    for (std::size_t i = 0; i < modes.size(); ++i) {
      try {
        const TimedModel single = single_mode(model, modes[i]).model;
        sums[i] += smooth(single, told_to(single, scenario, made.times, made.measurements),
                          {.tolerance = run_tolerance}, run_iteration)
                       .log_likelihood;
      } catch (const Error&) {
        sums[i] = -HUGE_VAL;
      }
    }
  }
  return modes[sums.index_max()];
}

}  // namespace

AssumedModel::AssumedModel(AnyModel model, const arma::vec& times, const Scenario& scenario,
                           std::size_t mode)
    : any_(std::move(model)),
      mode_(mode),
      single_(in_mode(any_, mode)),
      times_(times),
      scenario_(scenario),
      markov_(markov_of(single_, times, scenario.facts)) {
  if (const auto* single = std::get_if<TimedModel>(&single_)) {
    const Sensing sensing(*single);
    bends_ = !single->motion.is_linear() || !sensing.is_linear() || sensing.earth() != nullptr;
    is_linear_ = !bends_ && !sensing.is_robust();
  }
  std::ignore = Sampler(markov_, times.n_elem);  // checks it
}

TimedMeasurements AssumedModel::with_facts(const arma::mat& measurements) const {
  return told_to(*timed(), scenario_, times_, measurements);
}

std::optional<TruePoses> AssumedModel::true_poses(const arma::mat& path, bool linear) const {
  if (timed() == nullptr || (timed()->frame == Frame::plane && !is_inertial())) return {};
  const Sensing sensing(std::get<TimedModel>(linear ? single_ : any_));
  return TruePoses(sensing.earth(), timed()->motion, std::get<TimedModel>(scenario_.truth).motion,
                   path);
}

AssumedModel AssumedModel::with_imu(const Imu& imu) const {
  return {with_imu_rows(*timed(), imu), times_, scenario_};
}

std::string AssumedModel::mode_name() const {
  if (timed() == nullptr || timed()->motion.modes().empty()) return {};
  return timed()->motion.modes()[mode_].name;
}

std::optional<AssumedModel> AssumedModel::without_waypoints() const {
  AnyModel model = any_;
  std::vector<Waypoint>* waypoints = nullptr;
  if (auto* routed = std::get_if<RoutedModel>(&model)) waypoints = &routed->waypoints;
  if (auto* own = std::get_if<TimedModel>(&model)) waypoints = &own->waypoints;
  if (waypoints == nullptr || waypoints->empty()) return {};
  waypoints->clear();
  return AssumedModel(std::move(model), times_, scenario_);
}

bool AssumedModel::holds_destination() const {
  return timed() != nullptr ? !timed()->waypoints.empty() : markov_.prior.mean.n_elem > states();
}

arma::uvec AssumedModel::positions() const {
  if (timed() == nullptr || timed()->motion.axes() == 0) return {};
  return arma::regspace<arma::uvec>(0, timed()->motion.axes() - 1) *
         timed()->motion.states_per_axis();
}

ComparedStates AssumedModel::compared_with(const Scenario& scenario) const {
  const AnyModel& truth = scenario.truth;
  const auto* real = std::get_if<TimedModel>(&truth);
  const auto frame_of = [](const TimedModel* model) {
    return model != nullptr ? model->frame : Frame::plane;
  };
  if (frame_of(real) != frame_of(timed()))
    throw ModelError("assumed", {}, "must have the frame of the truth");
  if (is_inertial() && (real == nullptr || !has_attitude(real->motion)))
    throw ModelError("assumed", {}, "can be inertial only if the truth is");
  if (real == nullptr || timed() == nullptr) {
    if (state_count(truth) != states() || state_count(single_) != states())
      throw ModelError("assumed", {}, "must have as many states as the truth");
    const auto all = arma::regspace<arma::uvec>(0, states() - 1);
    return {all, all, all};
  }
  const std::vector<std::string> true_names = real->motion.state_names();
  const std::vector<std::string> names = timed()->motion.state_names();
  std::array<std::vector<arma::uword>, 3> places;
  for (arma::uword i = 0;
       const std::string& name : std::get<TimedModel>(single_).motion.state_names()) {
    const auto same = std::ranges::find(true_names, name);
    const auto own = std::ranges::find(names, name);
    const bool is_length = is_inertial() && i == inertial_state::attitude;  // of the quaternion
    if (same != true_names.end() && own != names.end() && !is_length &&
        (scenario.path.is_empty() || scenario.path.row(same - true_names.begin()).is_finite())) {
      places[0].push_back(same - true_names.begin());
      places[1].push_back(own - names.begin());
      places[2].push_back(i);
    }
    ++i;
  }
  if (places[0].empty()) throw ModelError("assumed", {}, "has no state in common with the truth");
  return {places[0], places[1], places[2]};
}

std::pair<Model, arma::mat> AssumedModel::linearised_for(const arma::mat& measurements) const {
  const auto& single = std::get<TimedModel>(single_);
  auto result = linearised(single, told_to(single, scenario_, times_, measurements), run_tolerance,
                           run_iteration);
  if (single.waypoints.empty()) return result;
  const Sensing sensing(single);
  result.first = with_waypoints(
      result.first, Dynamics(single, sensing).with_biases(single.waypoints, times_), times_.n_elem);
  return result;
}

AssumedModel assumed_model(const Scenario& scenario, const Simulator& simulator,
                           std::uint64_t seed) {
  const AnyModel& model = scenario.assumed ? *scenario.assumed : scenario.truth;
  const auto* timed = std::get_if<TimedModel>(&model);
  const bool switches = timed != nullptr && !timed->motion.modes().empty();
  std::optional<AssumedModel> result;
  try {
    result.emplace(model, simulator.times(), scenario,
                   switches ? likeliest_mode(*timed, scenario, simulator, seed) : 0);
  } catch (const ModelError& error) {
    throw ModelError("assumed." + error.field(), error.step(), error.cause());
  }
  if (result->markov().measurement.matrix.values().n_rows != simulator.components())
    throw ModelError("assumed", {}, "must have the same measurement components as the truth");
  return *std::move(result);
}

}  // namespace twofilter::detail
