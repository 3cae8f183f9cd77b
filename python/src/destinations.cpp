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

/// A filter with what it was made from, which a pickle needs beside its bytes.
struct Trip : DestinationFilter {
  Trip(DestinationFilter filter, const py::handle& given_model, const py::list& candidates)
      : DestinationFilter(std::move(filter)),
        model(snapshot_of(given_model)),
        destinations(snapshot_of(candidates)) {}

  py::object model;
  py::object destinations;
};

std::vector<Destination> to_destinations(const py::list& given) {
  std::vector<Destination> destinations;
  for (const py::handle each : given) destinations.push_back(to_destination(each));
  return destinations;
}

Trip make_trip(const py::handle& model, const py::iterable& given, const py::handle& steps,
               std::optional<double> seconds, const py::handle& most_work) {
  const py::list candidates(given);
  return {{to_timed_model(model, 0), to_destinations(candidates),
           steps.is_none() && !seconds ? Lag::steps(0) : to_lag(steps, seconds),
           most_work.is_none() ? std::nullopt : std::optional(to_count(most_work, "most_work"))},
          model,
          candidates};
}

Trip restored_trip(const py::handle& model, const py::iterable& given, const py::bytes& saved) {
  const py::list candidates(given);
  const std::string_view text = saved;
  return {DestinationFilter::restore(to_timed_model(model, 0), to_destinations(candidates),
                                     std::as_bytes(std::span(text))),
          model, candidates};
}

/// A sensor's own function may let go of the lock, so each call works on a copy.
void push_plot(Trip& held, double time, const py::handle& given, const py::handle& sensor,
               const py::handle& facts) {
  Trip filter = held;
  const arma::vec values = to_vector(given, "values");
  const PushStatus status =
      sensor.is_none() ? filter.push(time, values, to_facts_list(facts))
                       : filter.push(time, to_count(sensor, "sensor"), values, to_facts(facts));
  if (status == PushStatus::too_old)
    throw DataError(
        "time", {},
        fmt::format("{} is before the latest measurement, or later than the lag allows", time));
  held = filter;
}

}  // namespace

void add_destinations(py::module_& module) {
  using Filter = Trip;
  const auto copy = [](const Filter& filter) { return filter; };
  py::class_<Filter>(module, "DestinationFilter",
                     "Where a target is bound, and when it will arrive, as measurements come in.")
      .def(py::init(&make_trip), "model"_a, "destinations"_a, py::kw_only(), "steps"_a = py::none(),
           "seconds"_a = py::none(), "most_work"_a = py::none())
      .def("push", push_plot, "time"_a, "values"_a, "sensor"_a = py::none(), py::kw_only(),
           "facts"_a = py::none(), "Takes the values of one sensor, or of all.")
      .def(
          "probabilities", [](const Filter& filter) { return from_vector(filter.probabilities()); },
          "Of each destination, given the measurements so far.")
      .def_property_readonly(
          "log_likelihood", [](const Filter& filter) { return filter.log_likelihood(); },
          "Of all measurements so far.")
      .def(
          "save", [](const Filter& filter) { return from_bytes(filter.save()); },
          "The filter without its model and destinations, for any later release.")
      .def_static("restore", restored_trip, "model"_a, "destinations"_a, "saved"_a,
                  "From what `save` gave, with the same model and destinations.")
      .def(py::pickle(
          [](const Filter& filter) {
            return py::make_tuple(filter.model, filter.destinations, from_bytes(filter.save()));
          },
          [](const py::tuple& state) { return restored_trip(state[0], state[1], state[2]); }))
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
          "time"_a, "destination"_a = py::none(),
          "The state at a later time, over all destinations or given one.")
      .def(
          "gate",
          [](const Filter& filter, double time, const py::handle& sensor, const py::handle& facts) {
            return Filter(filter).gate(time, to_count(sensor, "sensor"), to_facts(facts));
          },
          "time"_a, "sensor"_a = 0, py::kw_only(), "facts"_a = py::none(),
          "For plots of that sensor at that time.")
      .def("copy", copy, "One that goes its own way.")
      .def("__copy__", copy)
      .def("__deepcopy__", [](const Filter& filter, const py::handle& /*memo*/) { return filter; });
}

}  // namespace twofilter::python
