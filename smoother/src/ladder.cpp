#include "ladder.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>

#include "parallel.hpp"
#include "recycler.hpp"
#include "text.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

struct Attempt {
  kernel::Form form;
  kernel::Precision precision;
  bool fixed_size;
  int runs = 1;

  [[nodiscard]] kernel::Kernel kernel_for(const Family& family, std::size_t sequences,
                                          const Accuracy& accuracy) const {
    if (!fixed_size) return kernel::general_kernel(precision);
    return kernel::fixed_kernel(family.states, {runs, family.diffuse > 0}, sequences,
                                accuracy.target);
  }
};

std::pmr::vector<Attempt> attempts_for(const Family& family, const Accuracy& accuracy) {
  const Method method = accuracy.method;
  using kernel::Form, kernel::Precision;
  const bool fixed_size = family.fits_lanes();
  std::pmr::vector<Attempt> attempts(accuracy.memory);
  if (method != Method::likelihood && family.twins > 1)
    attempts.push_back({Form::equivalent, {}, true, family.twins});
  if (method != Method::likelihood) attempts.push_back({Form::equivalent, {}, fixed_size});
  if (method == Method::equivalent && fixed_size) attempts.push_back({Form::equivalent, {}, false});
  const Form last = method == Method::equivalent ? Form::equivalent : Form::likelihood;
  if (last == Form::likelihood) attempts.push_back({last, {}, fixed_size});
  attempts.push_back({last, Precision::extended, false});
  attempts.push_back({last, Precision::quadruple, false});
  return attempts;
}

}  // namespace

std::pmr::memory_resource* thread_memory() {
  thread_local Recycler kept(4U << 20U);
  return &kept;
}

kernel::Job job_for(const Accuracy& accuracy) {
  kernel::Job job{.tolerance = accuracy.tolerance, .memory = accuracy.memory};
  if (accuracy.two_threads) {
    job.at_once = [](kernel::Work first, kernel::Work second) {
      parallel_for(2, 2,
                   [&](std::size_t i, std::size_t /*worker*/) { (i == 0 ? first : second)(); });
    };
  }
  return job;
}

bool Family::fits_lanes() const {
  if (observed) return false;
  return diffuse == 0 ? states <= kernel::largest_fixed
                      : diffuse == states && states <= kernel::largest_diffuse;
}

void Outcome::include(const Outcome& part) {
  report.log_likelihood += part.report.log_likelihood;
  report.misfit += part.report.misfit;
  report.loss = std::max(report.loss, part.report.loss);
  precision = std::max(precision, part.precision);
  exact = exact || part.exact;
  if (part.method == Method::likelihood) method = Method::likelihood;
}

Outcomes climb(std::size_t count, const Family& family, const Accuracy& accuracy,
               const Runner& run) {
  Outcomes outcomes(count, {.report = {.loss = HUGE_VAL}}, accuracy.memory);
  std::pmr::vector<std::size_t> pending(accuracy.memory);
  pending.reserve(count);
  for (const Attempt& attempt : attempts_for(family, accuracy)) {
    const Method method =
        attempt.form == kernel::Form::equivalent ? Method::equivalent : Method::likelihood;
    pending.clear();
    for (std::size_t i = 0; i < count; i += attempt.runs) {
      if (!(outcomes[i].report.loss <= accuracy.tolerance)) pending.push_back(i);
    }
    for (std::span<const std::size_t> rest = pending; !rest.empty();) {
      const kernel::Kernel kernel = attempt.kernel_for(family, rest.size(), accuracy);
      const std::size_t used = std::min<std::size_t>(kernel.lanes, rest.size());
      kernel::Reports reports;
      run(kernel, attempt.form, rest.first(used), reports);
      for (std::size_t lane = 0; lane < used; ++lane) {
        std::fill_n(&outcomes[rest[lane]], attempt.runs, Outcome{{.loss = reports[lane].loss}});
        outcomes[rest[lane]] = {reports[lane], method, attempt.precision};
      }
      rest = rest.subspan(used);
    }
  }
  return outcomes;
}

void require_accurate(const Outcome& outcome, const Accuracy& accuracy) {
  const kernel::Report& report = outcome.report;
  if (report.loss <= accuracy.tolerance) {
    if (std::isfinite(report.log_likelihood)) return;
    throw DataError("measurements", {}, "lie so far from the model that their misfit overflows");
  }
  const std::string what =
      std::isfinite(report.loss)
          ? text(std::setprecision(2), "rounding errors could reach ", report.loss,
                 " standard deviations (the tolerance is ", accuracy.tolerance, ")")
          : "the numbers overflow";
  if (outcome.method == Method::equivalent) {
    throw MethodError("method equivalent", report.loss_step,
                      what +
                          ", because the prior runs far from the data; method auto or likelihood "
                          "may serve, but has no backward estimates");
  }
  throw MethodError("method likelihood", report.loss_step,
                    what +
                        "; mark a state with a vast prior variance as diffuse, give a measurement "
                        "with next to no noise a variance of 0, and look for a state that grows "
                        "while nothing measures it");
}

void check_tolerance(double tolerance) {
  if (tolerance >= 1e-14 && tolerance <= 1e-2) return;
  throw ModelError("tolerance", {},
                   text("is ", tolerance, ", but must lie between 1e-14 and 0.01"));
}

}  // namespace twofilter::detail
