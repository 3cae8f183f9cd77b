// The live filter of destinations. Like the streams, it keeps the interpreter's lock.
#include "twofilter/destinations.hpp"

#include "module.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::python {
namespace {

Destination to_destination(const py::handle& given) {
  if (!is_a(given, "Destination")) throw py::type_error("destinations: must each be a Destination");
  const arma::vec arrival = to_vector(given.attr("arrival"), "destination.arrival");
  if (arrival.is_empty() || arrival.n_elem > 2)
    throw ModelError("destination.arrival", {}, "must be a time, or the earliest and the latest");
  return {to_vector(given.attr("mean"), "destination.mean"),
          to_matrix(given.attr("covariance"), "destination.covariance"),
          arrival.front(),
          arrival.back(),
          *to_array(given.attr("weight"), "destination.weight", 0, 0).data(),
          to_count(given.attr("arrival_times"), "destination.arrival_times"),
          to_matrix(given.attr("origin_covariance"), "destination.origin_covariance")};
}

std::optional<std::size_t> to_choice(const py::handle& destination) {
  if (destination.is_none()) return {};
  return to_count(destination, "destination");
}

/// A sensor's own function may let go of the lock, so each call works on a copy.
void push_plot(DestinationFilter& held, double time, const py::handle& given,
               const py::handle& sensor, const py::handle& facts) {
  DestinationFilter filter = held;
  const arma::vec values = to_vector(given, "values");
  const PushStatus status =
      sensor.is_none() ? filter.push(time, values, to_facts_list(facts))
                       : filter.push(time, to_count(sensor, "sensor"), values, to_facts(facts));
  if (status == PushStatus::too_old)
    throw DataError("time", {}, fmt::format("{} is before the latest measurement", time));
  held = filter;
}

}  // namespace

void add_destinations(py::module_& module) {
  using Filter = DestinationFilter;
  const auto copy = [](const Filter& filter) { return filter; };
  py::class_<Filter>(module, "DestinationFilter",
                     "Where a target is bound, and when it will arrive, as measurements come in.")
      .def(py::init([](const py::handle& model, const py::iterable& given) {
             std::vector<Destination> destinations;
             for (const py::handle each : given) destinations.push_back(to_destination(each));
             return Filter(to_timed_model(model, 0), std::move(destinations));
           }),
           "model"_a, "destinations"_a)
      .def("push", push_plot, "time"_a, "values"_a, "sensor"_a = py::none(), py::kw_only(),
           "facts"_a = py::none())
      .def("probabilities",
           [](const Filter& filter) { return from_vector(filter.probabilities()); })
      .def_property_readonly("log_likelihood", &Filter::log_likelihood)
      .def(
          "arrival",
          [](const Filter& filter, const py::handle& destination) {
            const ArrivalLaw law = filter.arrival(to_choice(destination));
            return python_class("ArrivalLaw")(from_vector(law.times),
                                              from_vector(law.probabilities), law.mean, law.sd);
          },
          "destination"_a = py::none(), "Over all destinations, or given one of them.")
      .def(
          "predict",
          [](const Filter& filter, double time, const py::handle& destination) {
            return from_estimate(filter.predict(time, to_choice(destination)));
          },
          "time"_a, "destination"_a = py::none())
      .def(
          "gate",
          [](const Filter& filter, double time, const py::handle& sensor, const py::handle& facts) {
            return Filter(filter).gate(time, to_count(sensor, "sensor"), to_facts(facts));
          },
          "time"_a, "sensor"_a = 0, py::kw_only(), "facts"_a = py::none())
      .def("copy", copy)
      .def("__copy__", copy)
      .def("__deepcopy__", [](const Filter& filter, const py::handle& /*memo*/) { return filter; });
}

}  // namespace twofilter::python
