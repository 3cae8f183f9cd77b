#include "model_files/moving_sensors.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "sensors/facts.hpp"

namespace twofilter::app {
namespace {

/// A sensor that leaves a place at a steady velocity, which on the Earth is level.
struct SteadyWay {
  Frame frame;
  arma::vec place;
  arma::vec velocity;

  static SteadyWay to(Frame frame, const arma::vec& from, const arma::vec& end, double time) {
    SteadyWay way{frame, from, (end - from) / time};
    if (frame == Frame::plane) return way;
    const detail::Level level = detail::way_between(way.start(), {end[0], end[1]}) / time;
    way.velocity.head(2) = arma::vec2{level.real(), level.imag()};
    return way;
  }

  [[nodiscard]] detail::Geodetic start() const {
    return {place[0], place[1], place.n_elem > 2 ? place[2] : 0};
  }

  [[nodiscard]] SteadyWay after(double time) const {
    SteadyWay later{frame, place + time * velocity, velocity};
    if (frame == Frame::plane) return later;
    const detail::Level level(velocity[0], velocity[1]);
    const auto [end, turn] = detail::follow_way(start(), time * level);
    later.place.head(2) = arma::vec2{end.latitude, end.longitude};
    later.velocity.head(2) = arma::vec2{(turn * level).real(), (turn * level).imag()};
    return later;
  }
};

template <class WayAt>
void put_way(const arma::rowvec& times, std::size_t size, WayAt way_at, Facts& to) {
  arma::mat positions(size, times.n_elem);
  arma::mat velocities(size, times.n_elem);
  for (arma::uword k = 0; k < times.n_elem; ++k) {
    const SteadyWay way = way_at(times[k]);
    positions.col(k) = way.place;
    velocities.col(k) = way.velocity;
  }
  to.position = Vectors::per_step(std::move(positions));
  to.velocity = Vectors::per_step(std::move(velocities));
}

/// Straight from each row's place to the next, and at rest before the first and after the last.
void follow_route(const TomlValue& given, const arma::rowvec& times, const TimedModel& model,
                  Facts& to) {
  const arma::mat route = given.matrix().t();
  const std::size_t axes = detail::position_size(model, route.n_rows - 1);
  if (route.n_rows != axes + 1 || route.n_cols < 2)
    given.fail(fmt::format("must have two or more rows, each a time and {} coordinates", axes));
  const arma::rowvec when = route.row(0);
  const arma::mat places = route.tail_rows(axes);
  if (!when.is_sorted("strictascend")) given.fail("its times must rise from row to row");
  for (arma::uword k = 0; model.frame != Frame::plane && k < places.n_cols; ++k) {
    if (const auto fault = detail::fault_of({places(0, k), places(1, k)})) given.fail(*fault);
  }
  arma::uword leg = 0;
  const auto way_at = [&](double time) {
    while (leg + 2 < when.n_elem && time >= when[leg + 1]) ++leg;
    const double within = std::clamp(time, when.front(), when.back());
    SteadyWay way =
        SteadyWay::to(model.frame, places.col(leg), places.col(leg + 1), when[leg + 1] - when[leg])
            .after(within - when[leg]);
    if (within != time) way.velocity.zeros();
    return way;
  };
  put_way(times, axes, way_at, to);
}

}  // namespace

arma::vec step_times(const Scenario& scenario) {
  constexpr std::size_t most_steps = 10'000'000;  // more than any scenario may have
  if (!scenario.times.is_empty()) return scenario.times;
  const std::size_t steps = std::clamp<std::size_t>(scenario.steps, 1, most_steps);
  return arma::regspace(0, static_cast<double>(steps - 1)) * scenario.interval;
}

std::vector<Facts> read_scenario_facts(const std::vector<TomlValue>& tables, const MotionFile& file,
                                       const Scenario& scenario) {
  const auto times = [&]() -> arma::rowvec { return step_times(scenario).t(); };
  std::vector<Facts> all;
  for (std::size_t s = 0; s < tables.size(); ++s) {
    Facts& facts = all.emplace_back(
        detail::facts_at(file.facts[s].of(arma::mat(file.all_columns.size(), 1)), 0));
    if (const auto route = tables[s].find("route")) {
      if (tables[s].find("position") || tables[s].find("velocity"))
        route->fail("cannot be given beside `position` or `velocity`");
      follow_route(*route, times(), file.model, facts);
    } else if (!facts.velocity.empty()) {
      const Vectors velocity = facts.velocity;
      const arma::vec& place = file.model.sensors[s].position;
      if (file.is_geographic() && place.is_empty())
        tables[s]["velocity"].fail("needs a `position`");
      const arma::uword size = std::max(place.n_elem, velocity.values().n_rows);
      const SteadyWay way{file.model.frame, arma::resize(place, size, 1),
                          arma::resize(velocity.values(), size, 1)};
      put_way(
          times(), size, [&](double time) { return way.after(time); }, facts);
      if (!file.is_geographic()) facts.velocity = velocity;
    }
  }
  if (std::ranges::all_of(all, detail::is_empty)) all.clear();
  return all;
}

std::vector<std::string> name_fact_columns(ScenarioFile& file) {
  const auto* timed = std::get_if<TimedModel>(&file.scenario.truth);
  const auto names = timed != nullptr && timed->frame == Frame::wgs84
                         ? std::array{"lat", "lon", "alt", "v_east", "v_north", "v_up"}
                         : std::array{"x", "y", "z", "vx", "vy", "vz"};
  std::vector<std::string> texts;
  for (const Facts& facts : file.scenario.facts) {
    std::string text;
    for (const auto& [key, given] :
         {std::pair{"position", &facts.position}, {"velocity", &facts.velocity}}) {
      if (given->empty()) continue;
      const arma::mat& values = given->values();
      std::vector<std::string> entries;
      for (arma::uword i = 0; i < values.n_rows; ++i) {
        if (given->varies()) {
          file.fact_columns.push_back(fmt::format(
              "sensor{}_{}", texts.size(), names.at(i + (given == &facts.velocity ? 3 : 0))));
        }
        entries.push_back(given->varies() ? fmt::format("'{}'", file.fact_columns.back())
                                          : fmt::format("{:.17e}", values[i]));
      }
      if (given->varies()) file.fact_values = arma::join_cols(file.fact_values, values);
      text += fmt::format("{} = [{}]\n", key, fmt::join(entries, ", "));
    }
    texts.push_back(std::move(text));
  }
  return texts;
}

}  // namespace twofilter::app
