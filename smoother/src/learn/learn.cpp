// `learn`, for models of matrices.
#include "twofilter/learn.hpp"

#include "checks/validate.hpp"
#include "fit/ascent.hpp"
#include "learn/unknown_entries.hpp"
#include "linear/state_scales.hpp"
#include "linear/unused_rows.hpp"
#include "model/augment.hpp"
#include "system/traps.hpp"

namespace twofilter {
namespace {

/// Of each component, from one value to the next. It is 1 where the data do not tell.
arma::vec typical_changes(std::span<const arma::mat> series) {
  const arma::uword size = series[0].n_rows;
  arma::vec squares(size, arma::fill::zeros);
  arma::vec counts(size, arma::fill::ones);
  for (const arma::mat& values : series) {
    for (arma::uword i = 0; i < std::min(size, values.n_rows); ++i) {
      const arma::vec row = values.row(i).t();
      const arma::vec changes = arma::diff(row(arma::find_finite(row)));
      squares[i] += arma::dot(changes, changes);
      counts[i] += static_cast<double>(changes.n_elem);
    }
  }
  return arma::vec(arma::sqrt(squares / counts)).replace(0, 1);
}

bool is_left_out(const Noise& noise) { return noise.given().values().is_empty(); }

/// The changes of the data are put down to both noises alike.
void guess_noises(Model& model, UnknownParts& unknown, const arma::mat& values,
                  const arma::vec& changes) {
  const auto mark = [](Unknown& kind) { kind = std::max(kind, Unknown::diagonal); };
  const bool lacks_sensor_noise = is_left_out(model.measurement.noise);
  if (lacks_sensor_noise) {
    model.measurement.noise = arma::diagmat(arma::square(changes) / 4);
    mark(unknown.measurement.noise);
  }
  if (!is_left_out(model.transition.noise)) return;
  Model quiet = model;
  quiet.transition.noise = arma::zeros(model.prior.mean.n_elem, model.prior.mean.n_elem);
  quiet.measurement.noise = arma::diagmat(arma::square(changes) / 4);
  std::ignore = detail::check_dynamics(quiet, values.n_cols);
  model.transition.noise = arma::diagmat(arma::square(detail::typical_deviations(
      detail::with_unused_rows_filled(quiet, values).value_or(quiet), values)));
  mark(unknown.transition.noise);
}

/// One factor on all unknown noises, since the search for their entries expects their order.
std::size_t scale_noises(Model& model, const UnknownParts& unknown,
                         std::span<const arma::mat> series, FitOptions options) {
  if (unknown.transition.noise == Unknown::none && unknown.measurement.noise == Unknown::none)
    return 0;
  const auto scaled = [&](const arma::vec& factor) {
    Model result = model;
    for (const auto& [equation, kind] : {std::pair{&result.transition, unknown.transition.noise},
                                         {&result.measurement, unknown.measurement.noise}}) {
      if (kind != Unknown::none && !equation->noise.given().varies())
        equation->noise = factor[0] * equation->noise.covariance(0);
    }
    return result;
  };
  options.positive = true;
  options.tolerance = 0.1;
  options.most_evaluations /= 2;
  const detail::Maximum found =
      detail::ascend(detail::objective_of(scaled, series, options), {1.0}, options);
  if (!found.status.empty() && found.status[0] == ParameterStatus::determined)
    model = scaled(found.parameters);
  return found.evaluations;
}

}  // namespace

Learnt<Model> learn(const Model& start, const UnknownParts& unknown,
                    std::span<const arma::mat> series, const FitOptions& options) {
  const detail::WithoutTraps held;
  if (series.empty()) throw DataError("measurements", {}, "there are no series");
  Model first = start;
  UnknownParts parts = unknown;
  const arma::vec changes = typical_changes(series);
  guess_noises(first, parts, series[0], changes);
  const auto constant = [&](const arma::vec& /*none*/) { return first; };
  detail::objective_of(constant, series, options).slope({}, {});  // checks it
  const std::size_t spent = scale_noises(first, parts, series, options);

  const detail::UnknownEntries entries(
      first, parts,
      detail::typical_deviations(detail::with_unused_rows_filled(first, series[0]).value_or(first),
                                 series[0]),
      changes);
  FitOptions rest = options;
  rest.positive = false;
  rest.most_evaluations -= std::min(spent, rest.most_evaluations);
  const detail::Objective objective =
      detail::objective_of([&](const arma::vec& at) { return entries.model(at); }, series, rest);
  detail::Maximum maximum = detail::ascend(objective, arma::zeros(entries.size()), rest);
  maximum.evaluations += spent;

  // The entries are at most quadratic in the parameters, so these differences are exact.
  const arma::vec& at = maximum.parameters;
  arma::mat jacobian(at.n_elem, at.n_elem, arma::fill::eye);
  for (arma::uword i = 0; i < at.n_elem; ++i)
    jacobian.col(i) =
        (entries.values(at + jacobian.col(i)) - entries.values(at - jacobian.col(i))) / 2;
  std::vector<bool> at_bound(at.n_elem);
  if (!maximum.status.empty()) at_bound = entries.singular(at, maximum.scales);
  for (std::size_t i = 0; i < maximum.status.size(); ++i)
    at_bound[i] = at_bound[i] || maximum.status[i] == ParameterStatus::at_bound;
  return {summary_of(maximum, objective, entries.values(at), jacobian, at_bound, entries.names()),
          entries.model(at), entries.names()};
}

}  // namespace twofilter
