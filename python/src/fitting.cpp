// The functions of twofilter/fitting.py.
#include "module.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::python {
namespace {

/// Calls `work(model, values)` without the interpreter's lock.
template <class Work>
auto with_markov_model(const py::handle& given, const py::handle& measurements, Work work) {
  const Model model = to_model(given);
  if (py::len(given.attr("waypoints")) > 0)
    throw py::value_error("waypoints: this call takes a model without them; use smooth");
  const arma::mat values = to_series(measurements, "measurements");
  return unlocked([&] { return work(model, values); });
}

double likelihood_of(const py::handle& model, const py::handle& measurements) {
  return with_markov_model(model, measurements, log_likelihood);
}

py::object from_estimates(const Estimates& estimates) {
  return python_class("Estimates")(from_series(estimates.mean), from_cube(estimates.covariance));
}

py::object filter_forward(const py::handle& model, const py::handle& measurements) {
  const ForwardEstimates result = with_markov_model(model, measurements, forward_filter);
  return python_class("Filtered")(from_series(result.mean), from_cube(result.covariance),
                                  from_estimates(result.innovations), result.log_likelihood);
}

py::object filter_backward(const py::handle& model, const py::handle& measurements) {
  return from_estimates(with_markov_model(model, measurements, backward_filter));
}

py::object draw_paths(const py::handle& given, const py::handle& measurements,
                      const py::handle& count, const py::handle& seed) {
  const std::size_t paths = to_count(count, "count");
  const std::size_t first = to_count(seed, "seed");
  const auto drawn = std::make_shared<arma::cube>(
      with_markov_model(given, measurements, [&](const Model& model, const arma::mat& values) {
        return sample_posterior(model, values, paths, first);
      }));
  return from_cube(*drawn, owner_of(drawn)).attr("swapaxes")(1, 2);
}

py::object maximise_function(const py::function& objective, const py::handle& start, bool positive,
                             double tolerance, const py::handle& most) {
  const Fitted fitted = maximise(
      [&](const arma::vec& at) { return objective(from_vector(at)).cast<double>(); },
      to_vector(start, "start"), {positive, tolerance, to_count(most, "most_evaluations")});
  return python_class("Fitted")(from_vector(fitted.parameters), fitted.log_likelihood,
                                fitted.converged, fitted.evaluations);
}

}  // namespace

void add_fitting(py::module_& module) {
  module.def("log_likelihood", likelihood_of)
      .def("forward_filter", filter_forward)
      .def("backward_filter", filter_backward)
      .def("sample_posterior", draw_paths)
      .def("maximise", maximise_function);
}

}  // namespace twofilter::python
