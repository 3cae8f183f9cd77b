// Motion files as TimedModels, and tables as their measurements.
#include "io/input_error.hpp"
#include "model_files/motion_file.hpp"
#include "module.hpp"
#include "motion/motion_step.hpp"

namespace twofilter::python {
namespace {

py::object from_motion(const Motion& motion) {
  if (motion.kind() == MotionKind::inertial) return from_inertial(motion);
  py::object result = python_class("Motion")(name(motion.kind()), motion.axes(), motion.density(),
                                             "rate_density"_a = motion.rate_density());
  if (motion.time_constant() > 0) result.attr("time_constant") = motion.time_constant();
  if (motion.kind() == MotionKind::coordinated_turn && motion.is_linear())
    result.attr("rate") = motion.turn_rate();
  if (motion.kind() == MotionKind::continuous) {
    result.attr("drift") = from_matrix(detail::MotionParts::drift(motion));
    result.attr("density") = from_matrix(detail::MotionParts::given_density(motion));
  }
  return result;
}

py::object from_any_motion(const Motion& motion) {
  if (motion.modes().empty()) return from_motion(motion);
  const bool by_stays = motion.modes()[0].stay > 0;
  py::list modes;
  for (const Mode& mode : motion.modes()) {
    modes.append(python_class("Mode")(mode.name, from_motion(mode.motion),
                                      by_stays ? py::cast(mode.stay) : py::none()));
  }
  if (by_stays) return python_class("Switching")(modes);
  return python_class("Switching")(modes, from_matrix(detail::MotionParts::modes(motion)->rates()));
}

py::object from_sensor(const Sensor& sensor) {
  py::list measures;
  for (const Quantity quantity : sensor.measures) measures.append(name(quantity));
  return python_class("Sensor")(
      measures, from_vectors(sensor.sd), from_vectors(sensor.position),
      "bias_sd"_a = from_vectors(sensor.bias_sd), "bias_drift"_a = from_vectors(sensor.bias_drift),
      "robust"_a = sensor.robust,
      "matrix"_a = sensor.matrix.is_empty() ? py::object(py::none()) : from_matrix(sensor.matrix),
      "bias_shared"_a = sensor.bias_shared);
}

app::MotionFile parsed_motion_file(std::string_view text, const std::string& name) {
  return app::read_motion_file(app::TomlValue::parse(text, name));
}

/// `cells_of(column)` gives its cells as text. Returns nothing if no sensor has a `when`.
/// Else, for each component, which rows are its sensor's, or None if all are.
py::object match_rows(std::string_view text, const std::string& name, const py::handle& cells_of) {
  const app::MotionFile file = parsed_motion_file(text, name);
  py::list masks;
  for (const app::Source& source : file.sources) {
    std::vector<bool> mask;
    for (const app::Condition& condition : source.conditions) {
      const auto cells = cells_of(condition.column).cast<std::vector<std::string>>();
      mask.resize(cells.size(), true);
      for (std::size_t k = 0; k < cells.size(); ++k) mask[k] = mask[k] && condition.holds(cells[k]);
    }
    for (std::size_t i = 0; i < source.count; ++i)
      masks.append(source.conditions.empty() ? py::object(py::none()) : py::cast(mask));
  }
  return masks;
}

py::tuple split_cells(std::string_view text, const std::string& name, const py::handle& given) {
  const app::MotionFile file = parsed_motion_file(text, name);
  const arma::mat cells = to_series(given, "table");
  if (cells.n_rows != file.all_columns.size())
    throw py::value_error("table: has the wrong columns");
  py::list facts;
  for (const app::FactColumns& each : file.facts) facts.append(from_facts(each.of(cells)));
  return py::make_tuple(from_series(file.values_of(cells)), facts);
}

}  // namespace

py::object from_timed_model(const TimedModel& model, const app::TomlValue& source) {
  py::list sensors;
  for (const Sensor& sensor : model.sensors) sensors.append(from_sensor(sensor));
  const py::object motion = from_any_motion(model.motion);
  if (model.motion.kind() == MotionKind::function) {
    motion.attr("kind") = source["motion"]["kind"].text();
    motion.attr("density") = source["motion"]["noise"].number();
  }
  return python_class("TimedModel")(
      motion, sensors, model.prior ? from_prior(*model.prior) : py::none(),
      from_route(model.waypoints), "prior_time"_a = model.prior_time,
      "linearisation"_a = name(model.linearisation), "frame"_a = name(model.frame));
}

py::object read_timed_model(const app::TomlValue& source) {
  app::MotionFile file = app::read_motion_file(source);
  file.require_numeric_times(source, "Python");
  if (file.destination) file.model.waypoints.push_back(*file.destination);
  py::object model = from_timed_model(file.model, source);
  model.attr("columns") = file.columns;
  for (std::size_t i = 0; i < file.unknown.sensors.size(); ++i) {
    if (file.unknown.sensors[i]) model.attr("sensors")[py::int_(i)].attr("sd") = py::none();
  }
  for (std::size_t i = 0; i < file.unknown.densities.size(); ++i) {
    py::object motion = model.attr("motion");
    if (!file.model.motion.modes().empty())
      motion = motion.attr("modes")[py::int_(i)].attr("motion");
    if (file.unknown.densities[i]) motion.attr("density") = py::none();
  }
  for (std::size_t i = 0; i < file.unknown.switching.size(); ++i) {
    if (file.unknown.switching[i])
      model.attr("motion").attr("modes")[py::int_(i)].attr("stay") = py::none();
  }
  return model;
}

void add_motion_files(py::module_& module) {
  module.def("split_cells", split_cells)
      .def("match_rows", match_rows)
      .def("motion_columns",
           [](std::string_view text, const std::string& name) {
             return parsed_motion_file(text, name).all_columns;
           })
      .def("motion_transition",
           [](const py::handle& motion, double dt) {
             return from_matrix(to_motion(motion).transition(dt));
           })
      .def("motion_noise", [](const py::handle& motion,
                              double dt) { return from_matrix(to_motion(motion).noise(dt)); })
      .def("state_names",
           [](const py::handle& model) { return state_names(to_timed_model(model, 0)); });
}

}  // namespace twofilter::python
