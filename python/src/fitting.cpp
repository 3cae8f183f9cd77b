// The functions of twofilter/fitting.py.
#include "model/augment.hpp"
#include "model/slices.hpp"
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

/// Each part is laid out as the model's own is.
py::object from_gradient(const EquationGradient& part, const Equation& given) {
  const auto matrices = [](const arma::cube& values, const Matrices& like) {
    return from_matrices(detail::like(like, values));
  };
  const Matrices& noise = given.noise.given();
  py::object by_factor = py::none();
  if (given.noise.is_factor()) {
    arma::cube products(arma::size(noise.values()));
    for (arma::uword k = 0; k < products.n_slices; ++k)
      detail::set_slice(products, k, 2 * detail::slice(part.noise, k) * noise.at(k));
    by_factor = matrices(products, noise);
  }
  return python_class("Equation")(
      matrices(part.matrix, given.matrix), matrices(part.noise, noise),
      given.offset.varies() ? from_series(part.offset) : from_vector(part.offset), by_factor);
}

py::object gradient_of(const py::handle& model, const py::handle& measurements) {
  const auto [result, given] =
      with_markov_model(model, measurements, [](const Model& markov, const arma::mat& values) {
        return std::pair{gradient(markov, values), markov};
      });
  return python_class("Gradient")(result.log_likelihood,
                                  from_prior({result.prior_mean, result.prior_covariance}),
                                  from_gradient(result.transition, given.transition),
                                  from_gradient(result.measurement, given.measurement));
}

py::object from_estimates(const Estimates& estimates) {
  return python_class("Estimates")(from_series(estimates.mean), from_cube(estimates.covariance));
}

/// What `fuse` needs of a filter beside its arrays. It does not outlive pickling.
struct KeptFilter {
  std::shared_ptr<const ForwardEstimates> forward{};
  std::shared_ptr<const BackwardEstimates> backward{};
};

py::object filter_forward(const py::handle& model, const py::handle& measurements) {
  const auto own =
      std::make_shared<ForwardEstimates>(with_markov_model(model, measurements, forward_filter));
  py::object result =
      python_class("Filtered")(from_series(own->mean), from_cube(own->covariance, owner_of(own)),
                               from_estimates(own->innovations), own->log_likelihood);
  result.attr("_kept") = KeptFilter{.forward = own};
  return result;
}

py::object filter_backward(const py::handle& model, const py::handle& measurements) {
  const auto own =
      std::make_shared<BackwardEstimates>(with_markov_model(model, measurements, backward_filter));
  py::object result =
      python_class("Estimates")(from_series(own->mean), from_cube(own->covariance, owner_of(own)));
  result.attr("_kept") = KeptFilter{.backward = own};
  return result;
}

py::object fuse_filters(const py::handle& forward, const py::handle& backward) {
  const auto kept = [](const py::handle& filter) {
    const py::object held = py::getattr(filter, "_kept", py::none());
    return held.is_none() ? KeptFilter() : held.cast<KeptFilter>();
  };
  const KeptFilter both{kept(forward).forward, kept(backward).backward};
  if (!both.forward || !both.backward)
    throw py::value_error(
        "fuse: needs the results of forward_filter and backward_filter, in that order and not "
        "pickled");
  const FusedEstimates fused = unlocked([&] { return fuse(*both.forward, *both.backward); });
  return python_class("Fused")(from_series(fused.mean), from_cube(fused.covariance),
                               from_cube(fused.cross_covariance));
}

arma::cube paths_of(const py::handle& model, const TimedMeasurements& data, std::size_t count,
                    std::uint64_t seed) {
  const arma::mat& values = data.values;
  if (is_a(model, "TimedModel")) {
    const TimedModel timed = to_timed_model(model, values.n_cols);
    return unlocked([&] { return sample_paths(timed, data, count, seed); });
  }
  if (is_a(model, "SequenceModel")) {
    const SequenceModel sequence = to_sequence_model(model);
    const Equation measurement = to_equation(model.attr("measurement"), "measurement");
    return unlocked([&] { return sample_paths(sequence, measurement, values, count, seed); });
  }
  const Model markov = to_model(model);
  const std::vector<Waypoint> route = to_route(model, values.n_cols);
  return unlocked([&] { return sample_paths(markov, route, values, count, seed); });
}

py::object draw_paths(const py::handle& model, const py::handle& measurements,
                      const py::handle& count, const py::handle& seed, const py::handle& times,
                      const py::handle& facts, const py::handle& inputs) {
  const TimedMeasurements data{to_vector(times, "times"),
                               to_series(measurements, "measurements"),
                               to_facts_list(facts),
                               {},
                               to_inputs(inputs)};
  const auto drawn = std::make_shared<arma::cube>(
      paths_of(model, data, to_count(count, "count"), to_count(seed, "seed")));
  return from_cube(*drawn, owner_of(drawn)).attr("swapaxes")(1, 2);
}

}  // namespace

void add_fitting(py::module_& module) {
  py::class_<KeptFilter>(module, "KeptFilter")
      .def("__deepcopy__", [](const KeptFilter& kept, const py::handle& /*seen*/) { return kept; })
      .def("__reduce__", [](const KeptFilter& /*kept*/) {
        return py::make_tuple(py::type::of(py::none()), py::tuple());
      });
  module.def("log_likelihood", likelihood_of)
      .def("gradient", gradient_of)
      .def("forward_filter", filter_forward)
      .def("backward_filter", filter_backward)
      .def("fuse", fuse_filters)
      .def("sample_posterior", draw_paths);
}

}  // namespace twofilter::python
