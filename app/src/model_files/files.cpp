#include "twofilter/files.hpp"

#include "io/input_error.hpp"
#include "model_files/model_file.hpp"
#include "model_files/motion_file.hpp"
#include "model_files/scenario_file.hpp"
#include "sensors/facts.hpp"
#include "system/traps.hpp"

namespace twofilter {
namespace {

template <class Read>
auto from_file(const std::filesystem::path& path, Read read) {
  try {
    app::TextInput input(path.string(), "", [](const std::string& /*note*/) {});
    return read(app::TomlValue::read(input));
  } catch (const app::InputError& error) {
    throw FileError("file", {}, error.what());
  }
}

void require_steps(const app::TomlValue& source, std::size_t steps) {
  if (steps == 0) source["destination"].fail("is at the last step, so load_model needs `steps`");
}

LoadedModel loaded_matrices(const app::TomlValue& source, std::size_t steps) {
  const app::ModelFile file = app::read_model(source);
  if (file.destination && file.destination->step == 0) require_steps(source, steps);
  return {file.sequence ? AnyModel(MeasuredSequence{*file.sequence, file.model.measurement})
                        : RoutedModel{file.model, file.route(steps)},
          file.states, file.measurements, arma::ones(file.measurements.size())};
}

LoadedModel loaded_motion(const app::TomlValue& source, std::size_t steps) {
  app::MotionFile file = app::read_motion_file(source);
  if (file.has_unknowns())
    source.fail(
        "leaves out a `noise` or an `sd` or a `stay`; give them all, and change them in a `fit`");
  file.require_numeric_times(source, "C++");
  if (file.destination) {
    Waypoint& end = file.model.waypoints.emplace_back(*file.destination);
    if (!end.time) require_steps(source, steps);
    if (!end.time) end.step = steps - 1;
  }
  const arma::mat no_cells(file.all_columns.size(), 1, arma::fill::value(arma::datum::nan));
  std::vector<Facts> facts = file.facts_of(no_cells);
  for (Facts& each : facts) each = detail::facts_at(each, 0);
  std::vector<std::string> states = state_names(file.model);
  std::ranges::copy(file.state_names, states.begin());
  return {file.model, states, file.columns, arma::vec(file.scales), facts};
}

}  // namespace

LoadedModel load_model(const std::filesystem::path& path, std::size_t steps) {
  const detail::WithoutTraps held;
  return from_file(path, [&](const app::TomlValue& source) {
    return app::has_motion(source) ? loaded_motion(source, steps) : loaded_matrices(source, steps);
  });
}

Scenario load_scenario(const std::filesystem::path& path) {
  const detail::WithoutTraps held;
  return from_file(
      path, [](const app::TomlValue& source) { return app::read_scenario(source).scenario; });
}

}  // namespace twofilter
