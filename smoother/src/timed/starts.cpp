// Each nonlinear measurement is traded for a linear one that needs no guess, and these are
// smoothed. An angle says that the target lies on a line from the sensor; with a range, it says
// where on that line; and the squares of two ranges differ by a linear function of the position.
#include <numbers>

#include "timed/no_prior.hpp"
#include "timed/problem.hpp"

namespace twofilter::detail {
namespace {

/// direction' position = value, give or take sd
struct Plane {
  arma::vec3 direction;
  double value;
  double sd;
};

struct Reading {
  double value = arma::datum::nan;
  double sd = 0;

  [[nodiscard]] bool present() const { return !std::isnan(value); }
};

/// What one place of observation reports at one time.
struct Sighting {
  arma::vec3 place;
  Reading range{};
  Reading angle{};
  Reading elevation{};
};

class Triangulation {
 public:
  explicit Triangulation(const TimedProblem& problem) : problem_(problem) {
    const auto& components = problem.sensing.components();
    for (arma::uword i = 0; i < components.size(); ++i) {
      const arma::vec3 place = place_of(*components[i].sensor);
      const auto same = [&](const Sighting& other) { return arma::all(other.place == place); };
      if (std::ranges::none_of(places_, same)) places_.push_back({place});
      place_of_component_.push_back(std::ranges::find_if(places_, same) - places_.begin());
      reach_ = std::max(reach_, arma::norm(place - places_[0].place));
      if (components[i].quantity != Quantity::range) continue;
      for (const double range : arma::rowvec(problem.measurements.row(i)))
        reach_ = std::fmax(reach_, range);
    }
    last_ranges_.resize(places_.size());
  }

  /// A length of the order of the distances involved.
  [[nodiscard]] double reach() const { return reach_; }
  [[nodiscard]] std::size_t most_planes() const { return 3 * places_.size(); }

  std::vector<Plane> planes(arma::uword step) {
    std::vector<Sighting> sightings = places_;
    for (arma::uword i = 0; const Component& component : problem_.sensing.components()) {
      Sighting& sighting = sightings[place_of_component_[i]];
      const Reading reading{problem_.measurements.at(i++, step), component.sd};
      if (!reading.present()) continue;
      if (component.quantity == Quantity::range) sighting.range = reading;
      if (component.quantity == Quantity::elevation) sighting.elevation = reading;
      if (component.quantity == Quantity::angle) sighting.angle = reading;
      if (component.quantity == Quantity::azimuth) {
        sighting.angle = {std::numbers::pi / 2 - reading.value, reading.sd};
      }
    }
    std::vector<Plane> result;
    for (std::size_t i = 0; i < sightings.size(); ++i) {
      if (sightings[i].range.present()) last_ranges_[i] = sightings[i].range;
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
  void add_line(const Sighting& seen, std::vector<Plane>& to) const {
    const double distance = seen.range.present() ? std::abs(seen.range.value) : reach_;
    const double up = seen.elevation.present() ? seen.elevation.value : 0;
    const arma::vec3 level{std::cos(seen.angle.value), std::sin(seen.angle.value), 0};
    const arma::vec3 zenith{0, 0, 1};
    const auto add = [&](const arma::vec3& direction, double offset, double sd) {
      to.push_back({direction, arma::dot(direction, seen.place) + offset, sd + 1e-6 * reach_});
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
    const Reading& own = last_ranges_[i];
    for (std::size_t j = 0, added = 0; j < places_.size() && added < 3; ++j) {
      const Reading& other = last_ranges_[j];
      if (j == i || !other.present()) continue;
      const arma::vec3 base = places_[j].place - places_[i].place;
      const double length = arma::norm(base);
      const double along =
          (own.value * own.value - other.value * other.value + length * length) / (2 * length);
      to.push_back({base / length, arma::dot(base, places_[i].place) / length + along,
                    (own.sd + other.sd + 1e-2 * reach_) * (1 + reach_ / length)});
      ++added;
    }
  }

  const TimedProblem& problem_;
  std::vector<Sighting> places_;
  std::vector<std::size_t> place_of_component_;
  std::vector<Reading> last_ranges_;
  double reach_ = 1;
};

}  // namespace

double reach_of(const TimedProblem& problem) { return Triangulation(problem).reach(); }

arma::vec3 place_aside(const TimedProblem& problem, double reach) {
  return place_of(problem.model.sensors[0]) + reach * arma::vec3{0.13, 0.17, 0.11};
}

Prior wide_prior(const TimedProblem& problem, const arma::vec3& place, double reach) {
  constexpr double deviations_in_reach = 100;
  return prior_at_place(problem.model.motion, problem.prior, place, reach / deviations_in_reach);
}

Start prior_start(const TimedProblem& problem) {
  const arma::vec& times = problem.times;
  arma::mat path = arma::repmat(problem.prior.mean, 1, times.n_elem);
  for (arma::uword k = 1; k < times.n_elem; ++k)
    path.col(k) = problem.model.motion.advance(path.col(k - 1), times[k] - times[k - 1]);
  return {std::move(path), problem.model.waypoints.empty()};
}

Start triangulated_start(const TimedProblem& problem) {
  const Motion& given = problem.model.motion;
  const double span = problem.times.back() - problem.times.front();
  const Motion motion =
      given.is_linear() ? given : Motion::constant_velocity(given.axes(), given.density());
  Triangulation triangulation(problem);
  const auto& components = problem.sensing.components();
  const arma::uword rows = components.size() + triangulation.most_planes();
  const arma::uword steps = problem.times.n_elem;
  arma::cube matrices(rows, motion.states(), steps, arma::fill::zeros);
  arma::cube noises(rows, rows, steps, arma::fill::zeros);
  arma::mat values(rows, steps, arma::fill::value(arma::datum::nan));
  for (arma::uword k = 0; k < steps; ++k) {
    for (arma::uword i = 0; i < rows; ++i) noises.at(i, i, k) = 1;
    for (arma::uword i = 0; i < components.size(); ++i) {
      if (!components[i].state || *components[i].state >= motion.states()) continue;
      matrices.at(i, *components[i].state, k) = 1;
      noises.at(i, i, k) = problem.variance(i, k) + 1e-12;
      values.at(i, k) = problem.measurements.at(i, k);
    }
    for (arma::uword i = components.size(); const Plane& plane : triangulation.planes(k)) {
      for (arma::uword axis = 0; axis < motion.axes(); ++axis) {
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
    model.transition = Motion::constant_velocity(given.axes(), density).between(problem.times);
  }
  return {arma::resize(smooth(model, values, {.tolerance = 1e-3, .covariance = false}).mean,
                       given.states(), steps)};
}

}  // namespace twofilter::detail
