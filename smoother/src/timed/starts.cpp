// Each nonlinear measurement is traded for a linear one that needs no guess, and these are
// smoothed. An angle says that the target lies on a line from the sensor; with a range, it says
// where on that line; and the squares of two ranges differ by a linear function of the position.
#include "checks/validate.hpp"
#include "filtering/window_filter.hpp"
#include "steps/no_prior.hpp"
#include "system/interruption.hpp"
#include "timed/problem.hpp"

namespace twofilter::detail {
namespace {

/// direction' position = value, give or take sd
struct Plane {
  arma::vec3 direction;
  double value;
  double sd;
};

struct Measured {
  double value = arma::datum::nan;
  double sd = 0;

  [[nodiscard]] bool present() const { return !std::isnan(value); }
};

/// What one place of observation reports at one time.
struct Sighting {
  Viewpoint from;
  Measured range{};
  Measured angle{};
  Measured elevation{};
};

/// Of the sensor that measures first.
arma::vec3 first_place(const TimedProblem& problem) {
  const arma::mat& values = problem.measurements;
  const double* first =
      std::find_if(values.begin(), values.end(), [](double value) { return !std::isnan(value); });
  const auto at = static_cast<arma::uword>(
      first == values.end() || problem.facts.n_cols == 1 ? 0 : first - values.begin());
  const arma::uword rows = problem.measurements.n_rows;
  const std::size_t sensor = problem.sensing.components()[at % rows].sensor;
  return problem.sensing.viewpoint(problem.facts_at(problem.sensing.spans()[sensor], at / rows))
      .place();
}

class Triangulation {
 public:
  explicit Triangulation(const TimedProblem& problem) : problem_(problem) {
    const auto pose_rows = [&](const SensorSpan* span) {
      return problem.facts.rows(span->facts, span->facts + fact::noise - 1);
    };
    for (const SensorSpan& span : problem.sensing.spans()) {
      const auto same = [&](const SensorSpan* other) {
        return arma::approx_equal(pose_rows(other), pose_rows(&span), "absdiff", 0);
      };
      if (std::ranges::none_of(places_, same)) places_.push_back(&span);
      place_of_sensor_.push_back(std::ranges::find_if(places_, same) - places_.begin());
    }
    const arma::vec3 first = first_place(problem);
    for (arma::uword i = 0; const Component& component : problem.sensing.components()) {
      const SensorSpan& span = problem.sensing.spans()[component.sensor];
      const arma::rowvec values = problem.measurements.row(i++);
      for (arma::uword k = 0; k < problem.facts.n_cols; ++k) {
        if (problem.facts.n_cols == 1 || !std::isnan(values[k]))
          reach_ = std::max(
              reach_,
              arma::norm(problem.sensing.viewpoint(problem.facts_at(span, k)).place() - first));
      }
      if (component.tells(Tells::offset)) relative_ += 1;
      if (!component.tells(Tells::distance)) continue;
      for (const double range : values) reach_ = std::fmax(reach_, range);
    }
    last_ranges_.resize(places_.size());
  }

  /// A length of the order of the distances involved.
  [[nodiscard]] double reach() const { return reach_; }
  [[nodiscard]] std::size_t most_planes() const { return 3 * places_.size() + relative_; }

  std::vector<Plane> planes(arma::uword step) {
    std::vector<Sighting> sightings;
    for (const SensorSpan* span : places_)
      sightings.push_back({problem_.sensing.viewpoint(problem_.facts_at(*span, step))});
    std::vector<Plane> result;
    for (arma::uword i = 0; const Component& component : problem_.sensing.components()) {
      const Measured reading{problem_.measurements.at(i, step),
                             std::sqrt(problem_.variance(i, step))};
      ++i;
      if (reading.present() && component.quantity != nullptr)
        note(*component.quantity, reading, sightings[place_of_sensor_[component.sensor]], result);
    }
    for (std::size_t i = 0; i < sightings.size(); ++i) {
      if (sightings[i].range.present())
        last_ranges_[i] = {sightings[i].range, sightings[i].from.place()};
    }
    for (std::size_t i = 0; i < sightings.size(); ++i) {
      if (sightings[i].angle.present()) {
        add_line(sightings[i], result);
      } else if (sightings[i].range.present()) {
        add_range(i, result);
      }
    }
    return result;
  }

 private:
  struct PlacedRange : Measured {
    arma::vec3 place = arma::vec3(arma::fill::zeros);
  };

  /// The target lies `offset` from the sensor, along a direction that is given in its axes.
  void add_plane(const Viewpoint& from, const arma::vec3& own, double offset, double sd,
                 std::vector<Plane>& to) const {
    const arma::vec3 direction = from.to_world(own);
    to.push_back({direction, arma::dot(direction, from.place()) + offset, sd + 1e-6 * reach_});
  }

  void note(const QuantityRow& quantity, const Measured& reading, Sighting& in,
            std::vector<Plane>& to) const {
    if (quantity.tells == Tells::distance) in.range = reading;
    if (quantity.tells == Tells::elevation) in.elevation = reading;
    if (quantity.tells == Tells::bearing)
      in.angle = {quantity.zero + quantity.sense * reading.value, reading.sd};
    if (quantity.tells != Tells::offset) return;
    arma::vec3 axis(arma::fill::zeros);
    axis[quantity.axis()] = 1;
    add_plane(in.from, axis, reading.value, reading.sd, to);
  }

  void add_line(const Sighting& seen, std::vector<Plane>& to) const {
    const double distance = seen.range.present() ? std::abs(seen.range.value) : reach_;
    const double up = seen.elevation.present() ? seen.elevation.value : 0;
    const arma::vec3 level{std::cos(seen.angle.value), std::sin(seen.angle.value), 0};
    const arma::vec3 zenith{0, 0, 1};
    const auto add = [&](const arma::vec3& direction, double offset, double sd) {
      add_plane(seen.from, direction, offset, sd, to);
    };
    add({-level[1], level[0], 0}, 0, seen.angle.sd * distance);
    if (seen.elevation.present()) {
      add(std::cos(up) * zenith - std::sin(up) * level, 0, seen.elevation.sd * distance);
    }
    // Without a range, a vague one keeps the path in front of the sensor.
    add(std::cos(up) * level + std::sin(up) * zenith, distance,
        seen.range.present() ? seen.range.sd : 100 * reach_);
  }

  void add_range(std::size_t i, std::vector<Plane>& to) const {
    const PlacedRange& own = last_ranges_[i];
    for (std::size_t j = 0, added = 0; j < places_.size() && added < 3; ++j) {
      const PlacedRange& other = last_ranges_[j];
      const arma::vec3 base = other.place - own.place;
      const double length = arma::norm(base);
      if (!other.present() || length == 0) continue;
      const double along =
          (own.value * own.value - other.value * other.value + length * length) / (2 * length);
      to.push_back({base / length, arma::dot(base, own.place) / length + along,
                    (own.sd + other.sd + 1e-2 * reach_) * (1 + reach_ / length)});
      ++added;
    }
  }

  const TimedProblem& problem_;
  std::vector<const SensorSpan*> places_;  // of sensors that share a pose, the first
  std::vector<std::size_t> place_of_sensor_;
  std::vector<PlacedRange> last_ranges_;
  std::size_t relative_ = 0;  // components
  double reach_ = 1;
};

/// A linear motion with the same axes as one that is not.
Motion stand_in_for(const Motion& given, double density) {
  constexpr std::array kinds{MotionKind::random_walk, MotionKind::constant_velocity,
                             MotionKind::constant_acceleration};
  return Motion::of_kind(kinds.at(given.states_per_axis() - 1), given.axes(), density);
}

}  // namespace

double reach_of(const TimedProblem& problem) { return Triangulation(problem).reach(); }

arma::vec3 place_aside(const TimedProblem& problem, double reach) {
  return first_place(problem) + reach * arma::vec3{0.13, 0.17, 0.11};
}

Prior wide_prior(const TimedProblem& problem, const arma::vec3& place, double reach) {
  constexpr double deviations_in_reach = 10;
  const double span = problem.times.back() - problem.times.front();
  return stand_in(problem.prior, guess_at(problem.model, place, reach / deviations_in_reach, span));
}

Start prior_start(const TimedProblem& problem) {
  arma::mat path = arma::repmat(problem.prior.mean, 1, problem.times.n_elem);
  for (arma::uword k = 1; k < path.n_cols; ++k) {
    path.col(k) = at_step(
        k, [&] { return problem.model.advance(path.col(k - 1), problem.interval_before(k)); });
  }
  return {std::move(path), problem.waypoints.empty()};
}

Start filtered_start(const TimedProblem& problem, const Prior& prior) {
  problem.spend_pass();
  // It does not outlive the problem, and so need not own the model.
  WindowFilter filter({std::shared_ptr<const StepModel>(), &problem.model});
  Start start{arma::mat(prior.mean.n_elem, problem.times.n_elem)};
  for (arma::uword k = 0; k < problem.times.n_elem; ++k) {
    check_interruption();
    const double* facts = problem.facts_at(problem.sensing.spans()[0], k);
    const Arrival arrival{
        .time = problem.times[k],
        .index = k,
        .sensors = problem.sensing.spans().size(),
        .values = {problem.measurements.begin_col(k), problem.measurements.end_col(k)},
        .facts = {facts, facts + problem.facts.n_rows}};
    if (!filter.can_take(arrival)) filter.reopen_for(arrival);
    at_step(k, [&] {
      return k > 0 ? filter.put(arrival, problem.interval_before(k))
                   : filter.start_with(arrival, prior);
    });
    filter.pop_front();
    std::ranges::copy(filter.moments(0).mean, start.path.colptr(k));
  }
  start.log_likelihood = filter.log_likelihood();
  return start;
}

Start triangulated_start(const TimedProblem& problem) {
  const Motion& given = problem.model.motion();
  const double span = problem.times.back() - problem.times.front();
  if (!given.is_linear() && given.axes() == 0) return prior_start(problem);
  const Motion motion = given.is_linear() ? given : stand_in_for(given, given.density());
  problem.spend_pass();
  Triangulation triangulation(problem);
  const auto& components = problem.sensing.components();
  const arma::uword rows = components.size() + triangulation.most_planes();
  const arma::uword steps = problem.times.n_elem;
  arma::cube matrices(rows, motion.states(), steps, arma::fill::zeros);
  arma::cube noises(rows, rows, steps, arma::fill::zeros);
  arma::mat values(rows, steps, arma::fill::value(arma::datum::nan));
  for (arma::uword k = 0; k < steps; ++k) {
    check_interruption();
    for (arma::uword i = 0; i < rows; ++i) noises.at(i, i, k) = 1;
    problem.for_each_reading(k, [&](const Reading& reading) {
      const arma::uword first = problem.sensing.spans()[reading.sensor].first;
      for (arma::uword j = 0, i = first; j < reading.count; ++j, ++i) {
        const auto shown = problem.sensing.state_shown(reading, j);
        if (!shown || shown->first >= motion.states()) continue;
        matrices.at(i, shown->first, k) = 1;
        noises.at(i, i, k) = reading.variance(j) + 1e-12;
        values.at(i, k) = shown->second;
      }
    });
    for (arma::uword i = components.size(); const Plane& plane : triangulation.planes(k)) {
      for (arma::uword axis = 0; axis < space_axes(motion); ++axis) {
        matrices.at(i, axis * motion.states_per_axis(), k) = plane.direction[axis];
      }
      noises.at(i, i, k) = plane.sd * plane.sd;
      values.at(i++, k) = plane.value;
    }
  }

  const Prior wide =
      wide_prior(problem, place_aside(problem, triangulation.reach()), triangulation.reach());
  const arma::uword n = motion.states();
  Model model{{wide.mean.head(n), arma::resize(wide.covariance, n, n)},
              motion.between(problem.times),
              {std::move(matrices), std::move(noises)}};
  if (!given.is_linear()) {
    // Straight motion must be free enough to follow a turn: at this density it can turn a radian
    // in ten steps, at the speed that crosses the measurements in their time.
    const arma::vec seen = values.elem(arma::find_finite(values));
    const double speed = seen.is_empty() || span == 0 ? 0 : (seen.max() - seen.min()) / span;
    const double density =
        given.density() + (span > 0 ? speed * speed * static_cast<double>(steps) / span / 1e3 : 0);
    model.transition = stand_in_for(given, density).between(problem.times);
  }
  arma::mat path(problem.model.states(), steps, arma::fill::zeros);
  if (given.kind() == MotionKind::function) path.each_col() = problem.prior.mean;
  path.head_rows(n) = smooth(model, values, {.tolerance = 1e-3, .covariance = false}).mean;
  const ChartStates* earth = problem.model.earth();
  for (arma::uword k = 0; earth != nullptr && k < steps; ++k) {
    double* state = path.colptr(k);
    const double scale = earth->site_of(state).scale;
    for (std::size_t i = 1; i < earth->per_axis(); ++i)
      earth->put_level(state, i, earth->level(state, i) / scale);
  }
  return {std::move(path)};
}

}  // namespace twofilter::detail
