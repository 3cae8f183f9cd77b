// The dataclasses of twofilter/models.py to and from the library's models.
#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <vector>

#include "arrays.hpp"
#include "model_files/names.hpp"
#include "twofilter/sensors.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter::python {

/// Such as Ctrl-C in a user's function, which the library must not take for a failed try.
struct Stopped : detail::Interrupted {
  explicit Stopped(std::exception_ptr raised) { cause = std::move(raised); }

  std::exception_ptr cause;
};

using py::literals::operator""_a;

/// The value, up to `last`, that has this name. Throws ValueError with the choices.
template <class Enum>
Enum to_enum(const py::handle& word, std::string_view field, Enum last) {
  const std::vector<std::string_view> names = app::names_up_to(last);
  const std::string given = py::str(word);
  const auto found = std::ranges::find(names, given);
  if (found != names.end()) return static_cast<Enum>(found - names.begin());
  throw py::value_error(
      fmt::format("{}: \"{}\" is none of {}", field, given, fmt::join(names, ", ")));
}

/// An attribute that is a whole number, 0 or more. Throws ValueError.
std::size_t to_count(const py::handle& value, std::string_view field);

Matrices to_matrices(const py::handle& value, const std::string& field);
Vectors to_vectors(const py::handle& value, const std::string& field);
/// With `may_lack_noise`, a noise of None is empty.
Equation to_equation(const py::handle& equation, const std::string& field,
                     bool may_lack_noise = false);
Model to_model(const py::handle& model, bool may_lack_noise = false);
SequenceModel to_sequence_model(const py::handle& model);
Prior to_prior(const py::handle& prior);
Motion to_motion(const py::handle& motion);
Motion to_inertial(const py::handle& motion);
TimedModel to_timed_model(const py::handle& model, std::size_t steps);
/// None is no facts.
Facts to_facts(const py::handle& facts);
/// None, the Facts of the only sensor, or a list with Facts or None for each.
std::vector<Facts> to_facts_list(const py::handle& facts);
/// None is no inputs.
arma::mat to_inputs(const py::handle& inputs);
Waypoint to_waypoint(const py::handle& waypoint, std::size_t steps);
/// The waypoints of a model. One without a step is at the last of `steps`.
std::vector<Waypoint> to_route(const py::handle& model, std::size_t steps);

/// One of the classes that the package exports.
py::object python_class(const char* name);
bool is_a(const py::handle& value, const char* name);

py::object from_matrices(const Matrices& matrices);
py::object from_vectors(const Vectors& vectors);
py::object from_equation(const Equation& equation);
py::object from_facts(const Facts& facts);
/// None if there are none.
py::object from_facts_list(const std::vector<Facts>& facts);
py::object from_inertial(const Motion& motion);
py::object from_model(const Model& model, const std::vector<Waypoint>& route);
py::list from_route(const std::vector<Waypoint>& route);
py::object from_prior(const Prior& prior);
py::object from_waypoint(const Waypoint& waypoint);
py::object from_sequence_model(const SequenceModel& model, const py::handle& measurement);

}  // namespace twofilter::python
