#include "execution/verification.hpp"

#include <array>
#include <map>

#include "small/number.hpp"

namespace twofilter::detail {
namespace {

using kernel::BackwardPass, kernel::Precision;

struct Run {
  BackwardPass pass;
  Precision precision;

  bool operator==(const Run&) const = default;
  bool operator<(const Run& other) const {
    return std::pair(pass, precision) < std::pair(other.pass, other.precision);
  }
};

constexpr Run equivalent_double{BackwardPass::equivalent, Precision::normal};
constexpr Run equivalent_doubled{BackwardPass::equivalent, Precision::doubled};
constexpr Run equivalent_tripled{BackwardPass::equivalent, Precision::tripled};
constexpr Run likelihood_double{BackwardPass::likelihood, Precision::normal};
/// Only these two have the digits to say that a measurement is a repeat, and only the last says
/// that the data are at fault.
constexpr Run likelihood_doubled{BackwardPass::likelihood, Precision::doubled};
constexpr Run likelihood_tripled{BackwardPass::likelihood, Precision::tripled};

/// Far more than the error in one precision is of that in the next lower.
constexpr double fewer_digits = 1e-6;

struct Trial {
  Run candidate;
  Run check;
  /// The share of their difference that is put down to the candidate. It is below 1 where the
  /// check has fewer digits, or is the last resort on a model too stiff for its form.
  double share = 1;
};

/// The cheapest first.
constexpr std::array<Trial, 9> trials{{{equivalent_double, likelihood_double},
                                       {likelihood_double, equivalent_double},
                                       {equivalent_double, likelihood_doubled},
                                       {likelihood_doubled, likelihood_double, fewer_digits},
                                       {likelihood_doubled, equivalent_doubled},
                                       {equivalent_doubled, likelihood_doubled},
                                       {likelihood_tripled, likelihood_doubled, fewer_digits},
                                       {likelihood_tripled, equivalent_tripled, 1e-3},
                                       {equivalent_tripled, likelihood_tripled}}};

/// The other form has no backward estimates, so they are checked in another precision.
Trial backward_trial(const Run& candidate) {
  return {candidate, candidate == equivalent_doubled ? equivalent_tripled : equivalent_doubled,
          candidate == equivalent_tripled ? fewer_digits : 1};
}

bool serves(Method method, const Run& run) {
  if (run.pass == BackwardPass::likelihood) return method != Method::equivalent;
  return method == Method::equivalent || (method == Method::automatic && run == equivalent_double);
}

bool has_fault(const kernel::Report& report) { return report.fault != kernel::Report::Fault::none; }

/// An innovation of so many deviations moves the means by as many, and their rounding with them. It
/// is 1 unless the squares of the innovations are far beyond those of a model that fits.
double size_of_misses(double misfit, std::size_t values) {
  constexpr double ordinary = 4;
  constexpr double harmless = 100;
  const double excess = (misfit - ordinary * static_cast<double>(values)) / harmless;
  return excess > 1 && std::isfinite(excess) ? std::sqrt(excess) : 1;
}

/// The largest difference of a mean or a deviation, in deviations.
double difference(const Marginals& a, const Marginals& b, const arma::vec& typical) {
  // A state that is known exactly has no deviation to measure an error in.
  constexpr double least_share = 1e-3;
  constexpr double rounding_of_mean = 8 * small::epsilon<double>;
  if (a.means.n_elem != b.means.n_elem) return HUGE_VAL;
  double worst = 0;
  for (arma::uword i = 0; i < a.means.n_elem; ++i) {
    const double deviation = std::sqrt(a.variances[i]);
    const double miss =
        std::abs(deviation - std::sqrt(b.variances[i])) +
        std::fdim(std::abs(a.means[i] - b.means[i]), rounding_of_mean * std::abs(a.means[i]));
    if (std::isnan(miss)) return HUGE_VAL;
    worst = std::max(worst, miss / std::max(deviation, least_share * typical[i % typical.n_elem]));
  }
  return worst;
}

}  // namespace

double likelihood_difference(const kernel::Report& a, const kernel::Report& b, std::size_t steps) {
  const double result = std::abs(a.log_likelihood - b.log_likelihood) /
                        (static_cast<double>(steps) + std::abs(a.log_likelihood));
  const bool alike = !has_fault(a) && !has_fault(b) && a.repeats == b.repeats;
  return alike && !std::isnan(result) ? result : HUGE_VAL;
}

void Digest::keep(const kernel::Moments& shown, std::size_t steps) {
  if (shown.stage != kernel::Stage::filtered && shown.stage != kernel::Stage::backward) return;
  Marginals& into = shown.stage == kernel::Stage::filtered ? forward : backward;
  const int n = shown.factor.rows();
  into.means.set_size(n, steps);  // does nothing after the first time
  into.variances.set_size(n, steps);
  for (int i = 0; i < n; ++i) {
    into.means.at(i, shown.step) = shown.means(shown.means.rows() - 1, i);
    into.variances.at(i, shown.step) = row_square(shown.factor, i);
  }
}

Outcome run_until_verified(const arma::vec& typical_deviations, std::size_t steps,
                           std::size_t components, const Accuracy& accuracy,
                           const DigestRunner& run) {
  std::map<Run, Digest> done;
  Run delivered{};
  const auto digest = [&](const Run& wanted) -> const Digest& {
    if (!done.contains(wanted)) {
      const bool deliver = serves(accuracy.method, wanted);
      done[wanted] = run(kernel::general_kernel(wanted.precision), wanted.pass, deliver);
      if (deliver) delivered = wanted;
    }
    return done[wanted];
  };
  const kernel::Report first = digest(likelihood_double).report;
  const bool plain = !has_fault(first) && first.repeats == 0;

  Outcome outcome;
  for (const auto& [candidate, check, share] : trials) {
    const Precision finest = std::max(candidate.precision, check.precision);
    if (!serves(accuracy.method, candidate) || (finest == Precision::normal && !plain)) continue;
    if (const kernel::Report& deciding = digest({BackwardPass::likelihood, finest}).report;
        has_fault(deciding)) {
      if (finest == Precision::tripled) return {deciding};
      continue;
    }
    const Digest& result = digest(candidate);
    outcome = {result.report, method_of(candidate.pass), candidate.precision, true};
    outcome.report.fault = kernel::Report::Fault::none;
    const double unit = size_of_misses(result.report.misfit, steps * components);
    double& error = outcome.report.rounding_error /= unit;
    if (!(error <= accuracy.tolerance)) continue;
    error = std::max(
        {error, share * likelihood_difference(result.report, digest(check).report, steps),
         share / unit * difference(result.smoothed, digest(check).smoothed, typical_deviations),
         share / unit * difference(result.forward, digest(check).forward, typical_deviations)});
    if (error <= accuracy.tolerance && accuracy.method == Method::equivalent &&
        !result.backward.means.is_empty()) {
      const Trial own = backward_trial(candidate);
      error = std::max(
          error, own.share / unit *
                     difference(result.backward, digest(own.check).backward, typical_deviations));
    }
    if (error > accuracy.tolerance) continue;
    if (delivered != candidate)
      run(kernel::general_kernel(candidate.precision), candidate.pass, true);
    break;
  }
  return outcome;
}

}  // namespace twofilter::detail
