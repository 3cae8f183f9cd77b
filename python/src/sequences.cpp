// Model files, conversions, noise maps and destinations.
#include "model_files/model_file.hpp"
#include "model_files/motion_file.hpp"
#include "module.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::python {
namespace {

py::object read_model(std::string_view text, const std::string& name) {
  const app::TomlValue source = app::TomlValue::parse(text, name);
  if (app::has_motion(source)) return read_timed_model(source);
  const app::ModelFile file = app::read_model(source, {}, true);
  std::vector<Waypoint> route = file.waypoints;
  if (file.destination) route.push_back(*file.destination);
  py::object model =
      file.sequence ? from_sequence_model(*file.sequence, from_equation(file.model.measurement))
                    : from_model(file.model, route);
  model.attr("states") = file.states;
  model.attr("columns") = file.measurements;
  return model;
}

py::object to_sequence(const py::handle& given, const py::handle& count) {
  const std::size_t steps = to_count(count, "steps");
  app::ModelFile file{{}, {}, to_model(given), {}, to_route(given, steps)};
  file.states.resize(file.model.prior.mean.n_elem);
  if (file.waypoints.size() == 1) file.destination = std::exchange(file.waypoints, {})[0];
  file.check_size(steps);
  return from_sequence_model(unlocked([&] { return file.as_sequence(steps); }),
                             given.attr("measurement"));
}

py::object convert_model(const py::handle& given, const py::handle& word,
                         const py::handle& boundary, double tolerance) {
  const SequenceModel model = to_sequence_model(given);
  const Form form = to_enum(word, "form", Form::reciprocal);
  FormOptions options{.tolerance = tolerance};
  if (!boundary.is_none()) options.boundary = to_enum(boundary, "boundary", Boundary::cyclic);
  return from_sequence_model(unlocked([&] { return convert(model, form, options); }),
                             given.attr("measurement"));
}

py::object classify_model(const py::handle& given, double tolerance) {
  const SequenceModel model = to_sequence_model(given);
  const Classes found = unlocked([&] { return classify(model, {.tolerance = tolerance}); });
  return python_class("Classes")(found.cml, found.cmf, found.reciprocal, found.markov,
                                 found.reason);
}

template <auto Test>
bool share_model(const py::handle& first, const py::handle& second, double tolerance) {
  const SequenceModel a = to_sequence_model(first);
  const SequenceModel b = to_sequence_model(second);
  return unlocked([&] { return Test(a, b, {.tolerance = tolerance}); });
}

py::object member_of_class(const py::handle& given, const py::handle& origin,
                           const py::handle& last_noise, const py::handle& last_offset,
                           double tolerance) {
  const SequenceModel model = to_sequence_model(given);
  const MarkovMember member{to_prior(origin), to_matrix(last_noise, "last_noise"),
                            to_vector(last_offset, "last_offset")};
  return from_sequence_model(
      unlocked([&] { return markov_member(model, member, {.tolerance = tolerance}); }),
      given.attr("measurement"));
}

py::object route_in_state(const py::handle& given, const py::handle& count) {
  const std::size_t steps = to_count(count, "steps");
  const Model model = to_model(given);
  const std::vector<Waypoint> route = to_route(given, steps);
  return from_model(unlocked([&] { return with_waypoints(model, route, steps); }), {});
}

template <auto Function>
py::array map_series(const py::handle& given, const py::handle& series, const std::string& field) {
  const SequenceModel model = to_sequence_model(given);
  const arma::mat values = to_series(series, field);
  return from_series(unlocked([&] { return Function(model, values); }));
}

py::array map_between(const py::handle& source, const py::handle& target, const py::handle& noise) {
  const SequenceModel from = to_sequence_model(source);
  const SequenceModel to = to_sequence_model(target);
  const arma::mat values = to_series(noise, "noise");
  return from_series(unlocked([&] { return map_noise(from, to, values); }));
}

py::array weigh_destinations(const py::handle& given, const py::list& places,
                             const py::handle& measurements, const py::handle& odds) {
  const Model model = to_model(given);
  const arma::mat values = to_series(measurements, "measurements");
  const arma::vec weights = to_vector(odds, "weights");
  std::vector<Waypoint> candidates;
  for (const py::handle place : places) candidates.push_back(to_waypoint(place, values.n_cols));
  return from_vector(
      unlocked([&] { return destination_probabilities(model, candidates, values, weights); }));
}

template <auto Member>
py::array map_backward(const BackwardModel& model, const py::handle& noise) {
  const arma::mat values = to_series(noise, "noise");
  return from_series(unlocked([&] { return (model.*Member)(values); }));
}

template <auto Member>
py::array parameter(const BackwardModel& model) {
  return from_cube((model.*Member)());
}

BackwardModel make_backward(const py::handle& given, const py::handle& count) {
  const Model model = to_model(given);
  if (py::len(given.attr("waypoints")) > 0)
    throw py::value_error("waypoints: make the sequence other than Markov; use convert");
  const std::size_t steps = to_count(count, "steps");
  return unlocked([&] { return BackwardModel(model, steps); });
}

}  // namespace

void add_sequences(py::module_& module) {
  module.def("read_model", read_model)
      .def("to_sequence", to_sequence)
      .def("convert", convert_model)
      .def("classify", classify_model)
      .def("share_reciprocal_model", share_model<share_reciprocal_model>)
      .def("share_markov_model", share_model<share_markov_model>)
      .def("markov_member", member_of_class)
      .def("with_waypoints", route_in_state)
      .def("path_from_noise", map_series<path_from_noise>)
      .def("noise_from_path", map_series<noise_from_path>)
      .def("map_noise", map_between)
      .def("destination_probabilities", weigh_destinations);
  py::class_<BackwardModel>(module, "BackwardModel",
                            "The algebraically equivalent backward model: see docs/method.md.")
      .def(py::init(&make_backward), "model"_a, "steps"_a)
      .def_property_readonly(
          "mean", [](const BackwardModel& model) { return from_series(model.mean()); },
          "Of each state without data.")
      .def_property_readonly("factor", parameter<&BackwardModel::factor>,
                             "A triangular factor of the covariance of each state without data.")
      .def_property_readonly("transition", parameter<&BackwardModel::transition>,
                             "Matrix k takes the standardised state k + 1 to state k.")
      .def_property_readonly(
          "noise_factor", parameter<&BackwardModel::noise_factor>,
          "Matrix k takes the backward noise of step k into the standardised state.")
      .def_property_readonly("forward_noise_factor",
                             parameter<&BackwardModel::forward_noise_factor>,
                             "The factor of the process noise that forward noise refers to.")
      .def("to_backward", map_backward<&BackwardModel::to_backward>, "forward_noise"_a,
           "The backward noise that makes the same path.")
      .def("to_forward", map_backward<&BackwardModel::to_forward>, "backward_noise"_a,
           "The forward noise that makes the same path.")
      .def("path", map_backward<&BackwardModel::path>, "backward_noise"_a,
           "The states that the backward model makes of this noise.");
}

}  // namespace twofilter::python
