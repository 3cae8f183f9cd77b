#include "execution/outcome.hpp"

#include <iomanip>

#include "checks/text.hpp"

namespace twofilter::detail {

void Outcome::include(const Outcome& part) {
  report.log_likelihood += part.report.log_likelihood;
  report.misfit += part.report.misfit;
  report.repeats += part.report.repeats;
  report.rounding_error = std::max(report.rounding_error, part.report.rounding_error);
  precision = std::max(precision, part.precision);
  exact = exact || part.exact;
  cut = cut || part.cut;
  settled_steps += part.settled_steps;
  repaired_steps += part.repaired_steps;
  head_steps = std::max(head_steps, part.head_steps);
  if (part.method == Method::likelihood) method = Method::likelihood;
}

void require_accurate(const Outcome& outcome, const Accuracy& accuracy) {
  const kernel::Report& report = outcome.report;
  if (report.rounding_error <= accuracy.tolerance) {
    if (std::isfinite(report.log_likelihood)) return;
    throw DataError("measurements", {}, "lie so far from the model that their misfit overflows");
  }
  const std::string what =
      std::isfinite(report.rounding_error)
          ? text(std::setprecision(2), "rounding errors could reach ", report.rounding_error,
                 " standard deviations (the tolerance is ", accuracy.tolerance, ")")
          : "the numbers overflow";
  if (outcome.method == Method::equivalent) {
    throw MethodError("method equivalent", report.error_step,
                      what +
                          ", because the prior runs far from the data; method auto or likelihood "
                          "may serve, but has no backward estimates");
  }
  throw MethodError("method likelihood", report.error_step,
                    what +
                        "; mark a state with a vast prior variance as diffuse, give a measurement "
                        "with next to no noise a variance of 0, and look for a state that grows "
                        "while nothing measures it");
}

DataError contradiction(std::size_t step, std::size_t component, double size) {
  return {"measurements", step,
          text("component ", component,
               " has no noise, but contradicts what the model and the other exact ",
               "measurements fix, by ", std::setprecision(6), size)};
}

UndeterminedState::UndeterminedState(std::size_t which)
    : DataError("prior.diffuse", {},
                text("the measurements never determine diffuse state ", which,
                     "; measure it, give it a proper prior, or ask for `open_states` "
                     "(--open-states)")),
      state(which) {}

}  // namespace twofilter::detail
