// Motion files as TimedModels, and tables as their measurements.
#include "io/input_error.hpp"
#include "model_files/motion_file.hpp"
#include "module.hpp"
#include "motion/motion_step.hpp"

namespace twofilter::python {
namespace {

py::object from_motion(const Motion& motion, bool has_density) {
  py::object result = python_class("Motion")(name(motion.kind()), motion.axes(),
                                             has_density ? py::cast(motion.density()) : py::none(),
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

py::object from_any_motion(const Motion& motion, const std::vector<bool>& lacks_noise) {
  if (motion.modes().empty()) return from_motion(motion, !lacks_noise[0]);
  const bool by_stays = motion.modes()[0].stay > 0;
  py::list modes;
  for (const Mode& mode : motion.modes()) {
    modes.append(python_class("Mode")(mode.name,
                                      from_motion(mode.motion, !lacks_noise[modes.size()]),
                                      by_stays ? py::cast(mode.stay) : py::none()));
  }
  if (by_stays) return python_class("Switching")(modes);
  return python_class("Switching")(modes, from_matrix(detail::MotionParts::modes(motion)->rates()));
}

py::object from_sensor(const Sensor& sensor, bool has_sd) {
  py::list measures;
  for (const Quantity quantity : sensor.measures) measures.append(name(quantity));
  return python_class("Sensor")(
      measures, from_vectors(has_sd ? sensor.sd : arma::vec()), from_vectors(sensor.position),
      "bias_sd"_a = from_vectors(sensor.bias_sd), "bias_drift"_a = from_vectors(sensor.bias_drift),
      "robust"_a = sensor.robust);
}

app::MotionFile parsed_motion_file(std::string_view text, const std::string& name) {
  return app::read_motion_file(app::TomlValue::parse(text, name));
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

py::object read_timed_model(const app::TomlValue& source) {
  const app::MotionFile file = app::read_motion_file(source);
  const TimedModel& model = file.model;
  file.require_numeric_times(source, "Python");
  py::list sensors;
  for (const Sensor& sensor : model.sensors)
    sensors.append(from_sensor(sensor, !file.fits_sensor[sensors.size()]));
  py::list route;
  if (file.destination) route.append(from_waypoint(*file.destination));
  return python_class("TimedModel")(
      from_any_motion(model.motion, file.fits_motion), sensors,
      model.prior ? from_prior(*model.prior) : py::none(), route, "prior_time"_a = model.prior_time,
      "linearisation"_a = name(model.linearisation), "columns"_a = file.columns);
}

void add_motion_files(py::module_& module) {
  module.def("split_cells", split_cells)
      .def("motion_columns",
           [](std::string_view text, const std::string& name) {
             return parsed_motion_file(text, name).all_columns;
           })
      .def("state_names",
           [](const py::handle& model) { return state_names(to_timed_model(model, 0)); });
}

}  // namespace twofilter::python
