#include "linear/misfit.hpp"

#include <iomanip>

#include "checks/text.hpp"
#include "model/entries.hpp"

namespace twofilter::detail {

std::string FitSums::note() const {
  if (!is_gross()) return {};
  return text(std::setprecision(3), "the model does not fit: the measurements miss their ",
              "predictions by ", std::sqrt(figure()),
              " times as much as its noises allow, so the deviations are too small");
}

std::string note_on_miss(std::size_t step, double deviations) {
  if (!(deviations > gross_miss)) return {};
  return text(std::setprecision(3), "the model does not fit at step ", step,
              ": a measurement there is missed by ", deviations, " deviations");
}

double count_present(const arma::mat& measurements) {
  return static_cast<double>(
      std::ranges::count_if(measurements, [](double value) { return !std::isnan(value); }));
}

FitSums summarise(const Outcome& outcome, const arma::mat& measurements, std::size_t diffuse,
                  Smoothed& result) {
  const FitSums fit{
      outcome.report.misfit,
      count_present(measurements) - static_cast<double>(diffuse + outcome.report.repeats)};
  result.log_likelihood = outcome.report.log_likelihood;
  result.method = outcome.method;
  result.rounding_error = outcome.report.rounding_error;
  result.misfit = fit.figure();
  result.note = fit.note();
  return fit;
}

void note_worst_miss(const Equation& measurement, const arma::mat& measurements, Smoothed& result) {
  if (!result.note.empty()) return;
  std::pair<double, std::size_t> worst{0, 0};
  for (arma::uword k = 0; k < measurements.n_cols; ++k) {
    for (arma::uword i = 0; i < measurements.n_rows; ++i) {
      const double miss = miss_of(measurement, i, k, measurements.at(i, k), result.mean.colptr(k));
      const double variance = entry_of(measurement.noise, i, i, k);
      constexpr double rounding = 1e-12;
      const double unresolved = rounding * measurements.at(i, k);
      if (variance > unresolved * unresolved && miss * miss > worst.first * variance)
        worst = {miss * miss / variance, k};
    }
  }
  result.note = note_on_miss(worst.second, std::sqrt(worst.first));
}

void summarise(const Outcome& outcome, const Model& model, const arma::mat& measurements,
               Smoothed& result) {
  const FitSums fit =
      summarise(outcome, measurements, std::ranges::count(model.prior.diffuse, true), result);
  if (fit.exceeds(2)) note_worst_miss(model.measurement, measurements, result);
}

}  // namespace twofilter::detail
