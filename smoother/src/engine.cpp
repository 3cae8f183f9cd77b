#include "engine.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <map>

#include "blocks.hpp"
#include "estimates_sink.hpp"
#include "model_source.hpp"
#include "text.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

using kernel::Form;
using kernel::Precision;
using kernel::Report;

struct Attempt {
  Form form;
  Precision precision;
  bool fixed_size;
};

/// The kernels to try on a block, in order.
std::vector<Attempt> attempts_for(Method method, bool fixed_size, bool exact) {
  std::vector<Attempt> attempts;
  if (method != Method::likelihood) attempts.push_back({Form::equivalent, {}, fixed_size});
  if (method == Method::equivalent && fixed_size) attempts.push_back({Form::equivalent, {}, false});
  const Form last = method == Method::equivalent ? Form::equivalent : Form::likelihood;
  if (last == Form::likelihood && !exact) attempts.push_back({last, {}, fixed_size});
  if (last == Form::equivalent || !exact) attempts.push_back({last, Precision::extended, false});
  attempts.push_back({last, Precision::quadruple, false});
  return attempts;
}

[[noreturn]] void refuse(Form form, const Report& report, double tolerance) {
  const std::string what =
      std::isfinite(report.loss)
          ? text(std::setprecision(2), "rounding errors could reach ", report.loss,
                 " standard deviations (the tolerance is ", tolerance, ")")
          : "the numbers overflow";
  if (form == Form::equivalent) {
    throw MethodError("method equivalent", report.loss_step,
                      what +
                          ", because the prior runs far from the data; method auto or likelihood "
                          "may serve, but has no backward estimates");
  }
  throw MethodError("method likelihood", report.loss_step,
                    what +
                        "; mark a state with a vast prior variance as diffuse, and look for a "
                        "state that grows while nothing measures it");
}

class Engine {
 public:
  explicit Engine(const Request& request) : request_(request) {}

  [[nodiscard]] const Outcome& outcome() const { return outcome_; }

  /// The parts have equally many states, and there is only one unless `fixed_size`.
  void run(std::vector<Part> pending, bool fixed_size) {
    const std::vector<Attempt> attempts =
        attempts_for(request_.method, fixed_size, pending[0].block->exact);
    for (const Attempt& attempt : attempts) {
      std::vector<Part> failed;
      for (std::span<const Part> rest = pending; !rest.empty();) {
        const auto states = static_cast<int>(rest[0].block->states.n_elem);
        const kernel::Kernel kernel =
            attempt.fixed_size ? kernel::fixed_kernel(states, rest.size(), request_.target)
                               : kernel::general_kernel(attempt.precision);
        const std::size_t count = std::min<std::size_t>(kernel.lanes, rest.size());
        run(kernel, attempt, rest.first(count), &attempt == &attempts.back(), failed);
        rest = rest.subspan(count);
      }
      pending = std::move(failed);
    }
  }

 private:
  void run(const kernel::Kernel& kernel, const Attempt& attempt, std::span<const Part> parts,
           bool last, std::vector<Part>& failed) {
    const Block& first = *parts[0].block;
    const std::size_t steps = parts[0].measurements->n_cols;
    ModelSource source(parts, kernel.lanes);
    EstimatesSink sink(source.layout(), kernel.lanes, steps);
    for (int lane = 0; request_.smoothed != nullptr && lane < std::ssize(parts); ++lane) {
      sink.connect(lane, parts[lane].block->states, *request_.smoothed);
    }
    kernel::Reports reports;
    kernel.run(attempt.form,
               {.layout = source.layout(),
                .steps = steps,
                .used_lanes = static_cast<int>(parts.size()),
                .tolerance = request_.tolerance,
                .source = &source,
                .sink = request_.smoothed != nullptr ? &sink : nullptr,
                .diffuse = static_cast<int>(first.diffuse.size()),
                .exact = first.exact,
                .observer = request_.observer},
               reports);

    for (std::size_t lane = 0; lane < parts.size(); ++lane) {
      const Report& report = reports[lane];
      const bool accurate = report.loss <= request_.tolerance;
      if (accurate || (last && std::isfinite(report.loss))) check_data(report, first, source);
      if (accurate && std::isfinite(report.log_likelihood)) {
        accept(report, attempt, *parts[lane].block);
      } else if (!last) {
        failed.push_back(parts[lane]);
      } else if (accurate) {
        throw DataError("measurements", {},
                        "lie so far from the model that their misfit overflows");
      } else {
        refuse(attempt.form, report, request_.tolerance);
      }
    }
  }

  static void check_data(const Report& report, const Block& block, ModelSource& source) {
    if (report.fault == Report::Fault::contradiction) {
      throw DataError("measurements", report.fault_step,
                      text("component ", source.component(report.fault_step, report.fault_index),
                           " has no noise, but contradicts what the model and the other exact "
                           "measurements fix, by ",
                           std::setprecision(6), report.fault_size));
    }
    if (report.fault == Report::Fault::undetermined) {
      throw DataError("prior.diffuse", {},
                      text("the measurements never determine diffuse state ",
                           block.states[block.diffuse[report.fault_index].position],
                           "; measure it, or give it a proper prior"));
    }
  }

  void accept(const Report& report, const Attempt& attempt, const Block& block) {
    outcome_.log_likelihood += report.log_likelihood;
    for (const Diffuse& diffuse : block.diffuse) outcome_.log_likelihood += std::log(diffuse.scale);
    outcome_.loss = std::max(outcome_.loss, report.loss);
    outcome_.precision = std::max(outcome_.precision, attempt.precision);
    if (attempt.form == Form::likelihood) outcome_.method = Method::likelihood;
  }

  const Request& request_;
  Outcome outcome_;
};

}  // namespace

Outcome estimate(const Model& model, const arma::mat& measurements, const Request& request) {
  if (!(request.tolerance >= 1e-14 && request.tolerance <= 1e-2)) {
    throw ModelError("tolerance", {},
                     text("is ", request.tolerance, ", but must lie between 1e-14 and 0.01"));
  }
  const std::vector<Block> blocks = find_blocks(model, measurements, request.observer == nullptr);
  if (request.smoothed != nullptr) {
    const arma::uword n = model.prior.mean.n_elem;
    request.smoothed->mean.set_size(n, measurements.n_cols);
    request.smoothed->covariance.zeros(n, n, request.covariance ? measurements.n_cols : 0);
  }

  Engine engine(request);
  std::map<arma::uword, std::vector<Part>> small_parts;
  for (const Block& block : blocks) {
    const Part part{&model, &measurements, &block};
    if (block.states.n_elem <= kernel::largest_fixed && block.diffuse.empty() && !block.exact &&
        request.observer == nullptr) {
      small_parts[block.states.n_elem].push_back(part);
    } else {
      engine.run({part}, false);
    }
  }
  for (auto& [states, parts] : small_parts) engine.run(std::move(parts), true);
  return engine.outcome();
}

}  // namespace twofilter::detail
