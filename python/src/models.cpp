#include "models.hpp"

namespace twofilter::python {
namespace {

Noise to_noise(const py::handle& holder, const std::string& field) {
  const py::object factor = holder.attr("noise_factor");
  if (factor.is_none() == holder.attr("noise").is_none())
    throw py::value_error(field + ": needs either noise or noise_factor");
  if (factor.is_none()) return to_matrices(holder.attr("noise"), field + ".noise");
  return Noise::from_factor(to_matrices(factor, field + ".noise_factor"));
}

py::dict noise_argument(const Noise& noise) {
  return py::dict(py::arg(noise.is_factor() ? "noise_factor" : "noise") =
                      from_matrices(noise.given()));
}

}  // namespace

Matrices to_matrices(const py::handle& value, const std::string& field) {
  if (value.is_none()) return {};
  const Array array = to_array(value, field, 0, 3);
  if (array.ndim() == 3) return to_cube(array);
  return to_matrix(array, field);
}

Vectors to_vectors(const py::handle& value, const std::string& field) {
  if (value.is_none()) return {};
  const Array array = to_array(value, field, 0, 2);
  if (array.ndim() == 2) return Vectors::per_step(to_series(array, field));
  return to_vector(array, field);
}

Prior to_prior(const py::handle& prior) {
  const arma::vec diffuse = to_vector(prior.attr("diffuse"), "prior.diffuse");
  return {to_vector(prior.attr("mean"), "prior.mean"),
          to_matrix(prior.attr("covariance"), "prior.covariance"),
          std::vector<bool>(diffuse.begin(), diffuse.end())};
}

py::object from_matrices(const Matrices& matrices) {
  if (matrices.varies()) return from_cube(matrices.values());
  if (matrices.values().is_empty()) return py::none();
  return from_matrix(matrices.at(0));
}

py::object from_vectors(const Vectors& vectors) {
  if (vectors.empty()) return py::none();
  return vectors.varies() ? from_series(vectors.values()) : from_vector(vectors.values());
}

std::size_t to_count(const py::handle& value, std::string_view field) {
  try {
    return value.cast<std::size_t>();
  } catch (const py::cast_error&) {
    throw py::value_error(fmt::format("{}: must be a whole number, 0 or more", field));
  }
}

Equation to_equation(const py::handle& equation, const std::string& field, bool may_lack_noise) {
  if (!is_a(equation, "Equation")) throw py::value_error(field + ": must be an Equation");
  const bool lacks_noise =
      may_lack_noise && equation.attr("noise").is_none() && equation.attr("noise_factor").is_none();
  return {to_matrices(equation.attr("matrix"), field + ".matrix"),
          lacks_noise ? Noise() : to_noise(equation, field),
          to_vectors(equation.attr("offset"), field + ".offset")};
}

Model to_model(const py::handle& model, bool may_lack_noise) {
  if (!is_a(model, "Model")) throw py::type_error("model: must be a Model");
  return {to_prior(model.attr("prior")),
          to_equation(model.attr("transition"), "transition", may_lack_noise),
          to_equation(model.attr("measurement"), "measurement", may_lack_noise)};
}

SequenceModel to_sequence_model(const py::handle& model) {
  if (!is_a(model, "SequenceModel"))
    throw py::type_error("model: must be a SequenceModel; see to_sequence");
  SequenceModel result{.form = to_enum(model.attr("form"), "form", Form::reciprocal),
                       .steps = to_count(model.attr("steps"), "steps"),
                       .neighbour = to_matrices(model.attr("neighbour"), "neighbour"),
                       .anchor = to_matrices(model.attr("anchor"), "anchor"),
                       .noise = to_noise(model, "sequence"),
                       .offset = to_vectors(model.attr("offset"), "offset")};
  if (!model.attr("boundary").is_none())
    result.boundary = to_enum(model.attr("boundary"), "boundary", Boundary::cyclic);
  return result;
}

Waypoint to_waypoint(const py::handle& waypoint, std::size_t steps) {
  const py::object step = waypoint.attr("step");
  const py::object time = waypoint.attr("time");
  if (!step.is_none() && !time.is_none())
    throw py::value_error("waypoint: has both a step and a time; give one");
  return {
      step.is_none() ? std::max<std::size_t>(steps, 1) - 1 : to_count(step, "waypoint.step"),
      to_vector(waypoint.attr("mean"), "waypoint.mean"),
      to_matrix(waypoint.attr("covariance"), "waypoint.covariance"),
      to_matrix(waypoint.attr("origin_covariance"), "waypoint.origin_covariance"),
      time.is_none() ? std::nullopt : std::optional(*to_array(time, "waypoint.time", 0, 0).data())};
}

std::vector<Waypoint> to_route(const py::handle& model, std::size_t steps) {
  std::vector<Waypoint> route;
  for (const py::handle each : model.attr("waypoints")) route.push_back(to_waypoint(each, steps));
  return route;
}

py::object python_class(const char* name) { return py::module_::import("twofilter").attr(name); }

bool is_a(const py::handle& value, const char* name) {
  return py::isinstance(value, python_class(name));
}

py::object from_equation(const Equation& equation) {
  if (!equation.matrix.varies() && equation.matrix.values().is_empty()) return py::none();
  return python_class("Equation")(from_matrices(equation.matrix),
                                  "offset"_a = from_vectors(equation.offset),
                                  **noise_argument(equation.noise));
}

py::object from_prior(const Prior& prior) {
  return python_class("Prior")(from_vector(prior.mean), from_matrix(prior.covariance),
                               prior.diffuse.empty() ? py::none() : py::cast(prior.diffuse));
}

py::object from_waypoint(const Waypoint& waypoint) {
  const arma::mat& origin = waypoint.origin_covariance;
  return python_class("Waypoint")(from_vector(waypoint.mean), from_matrix(waypoint.covariance),
                                  waypoint.step == 0 ? py::none() : py::cast(waypoint.step),
                                  origin.is_empty() ? py::object(py::none()) : from_matrix(origin),
                                  waypoint.time);
}

py::list from_route(const std::vector<Waypoint>& route) {
  py::list waypoints;
  for (const Waypoint& each : route) waypoints.append(from_waypoint(each));
  return waypoints;
}

py::object from_model(const Model& model, const std::vector<Waypoint>& route) {
  return python_class("Model")(from_prior(model.prior), from_equation(model.transition),
                               from_equation(model.measurement), from_route(route));
}

py::object from_sequence_model(const SequenceModel& model, const py::handle& measurement) {
  return python_class("SequenceModel")(
      name(model.form), model.steps, from_matrices(model.neighbour),
      "anchor"_a = from_matrices(model.anchor), "offset"_a = from_vectors(model.offset),
      "boundary"_a = model.boundary ? py::cast(name(*model.boundary)) : py::none(),
      "measurement"_a = measurement, **noise_argument(model.noise));
}

}  // namespace twofilter::python
