#include "model_files/moving_sensors.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "sensors/facts.hpp"

namespace twofilter::app {
namespace {

/// Straight from each row's place to the next, and at rest before the first and after the last.
void follow_route(const TomlValue& given, const arma::rowvec& times, std::size_t axes, Facts& to) {
  const arma::mat route = given.matrix().t();
  if (route.n_rows != axes + 1 || route.n_cols < 2)
    given.fail(fmt::format("must have two or more rows, each a time and {} coordinates", axes));
  const arma::rowvec when = route.row(0);
  const arma::mat places = route.tail_rows(axes);
  if (!when.is_sorted("strictascend")) given.fail("its times must rise from row to row");
  arma::mat positions(axes, times.n_elem);
  arma::mat velocities(axes, times.n_elem);
  for (arma::uword k = 0, leg = 0; k < times.n_elem; ++k) {
    while (leg + 2 < when.n_elem && times[k] >= when[leg + 1]) ++leg;
    const double time = std::clamp(times[k], when.front(), when.back());
    const arma::vec velocity =
        (places.col(leg + 1) - places.col(leg)) / (when[leg + 1] - when[leg]);
    positions.col(k) = places.col(leg) + velocity * (time - when[leg]);
    velocities.col(k) = velocity * (time == times[k] ? 1 : 0);
  }
  to.position = Vectors::per_step(std::move(positions));
  to.velocity = Vectors::per_step(std::move(velocities));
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
  const std::size_t axes = file.model.motion.axes();
  const auto times = [&]() -> arma::rowvec { return step_times(scenario).t(); };
  std::vector<Facts> all;
  for (std::size_t s = 0; s < tables.size(); ++s) {
    Facts& facts = all.emplace_back(
        detail::facts_at(file.facts[s].of(arma::mat(file.all_columns.size(), 1)), 0));
    if (const auto route = tables[s].find("route")) {
      if (tables[s].find("position") || tables[s].find("velocity"))
        route->fail("cannot be given beside `position` or `velocity`");
      follow_route(*route, times(), axes, facts);
    } else if (!facts.velocity.empty()) {
      arma::mat positions = facts.velocity.values() * times();
      positions.each_col() += arma::resize(file.model.sensors[s].position, axes, 1);
      facts.position = Vectors::per_step(std::move(positions));
    }
  }
  if (std::ranges::all_of(all, detail::is_empty)) all.clear();
  return all;
}

std::vector<std::string> name_fact_columns(ScenarioFile& file) {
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
          file.fact_columns.push_back(fmt::format("sensor{}_{}{}", texts.size(),
                                                  given == &facts.velocity ? "v" : "", "xyz"[i]));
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
