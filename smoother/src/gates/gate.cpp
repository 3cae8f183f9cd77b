#include "twofilter/gate.hpp"

#include "gates/prediction.hpp"
#include "sensors/facts.hpp"
#include "system/traps.hpp"

namespace twofilter {
namespace {

/// Calls `use(prediction, noise)` with what holds for a plot that brings these facts.
template <class Use>
auto with_facts(const detail::GateParts& gate, const arma::vec& values, const Facts& facts,
                Use use) {
  detail::check_values(values, gate.predicted.n_elem, {});
  detail::FewNumbers own(gate.facts.size());
  std::ranges::copy(gate.facts, own.data());
  detail::read_facts(gate.model->given(), gate.sensor, facts, values.memptr(), {}, own.data());
  std::ignore = gate.model->sensing().place_shown(
      {gate.sensor, values.n_elem, gate.time, values.memptr(), own.data()}, {});
  const double* noise = &own[detail::fact::noise];
  if (!detail::has_pose(facts)) return use(gate.prediction, noise);
  return use(detail::MixturePrediction(*gate.model, gate.sensor, gate.state, gate.time, own.data()),
             noise);
}

}  // namespace

const arma::vec& Gate::predicted() const { return parts_->predicted; }
const arma::mat& Gate::covariance() const {
  const detail::WithoutTraps held;
  return parts_->covariance;
}

PlotScore Gate::score(const arma::vec& values) const {
  const detail::WithoutTraps held;
  const detail::GateParts& gate = *parts_;
  if (values.n_elem == gate.predicted.n_elem && values.is_finite() &&
      !gate.prediction.has_parts() && gate.model->earth() == nullptr)
    return gate.prediction.score(values.memptr(), gate.law);
  return score(values, {});
}

PlotScore Gate::score(const arma::vec& values, const Facts& facts) const {
  const detail::WithoutTraps held;
  return with_facts(*parts_, values, facts,
                    [&](const detail::MixturePrediction& prediction, const double* noise) {
                      return prediction.mixed_score(values.memptr(), noise);
                    });
}

Innovation Gate::innovation(const arma::vec& values, const Facts& facts) const {
  const detail::WithoutTraps held;
  return with_facts(*parts_, values, facts,
                    [&](const detail::MixturePrediction& prediction, const double* noise) {
                      Innovation result{prediction.mixed_score(values.memptr(), noise),
                                        prediction.predicted(), arma::vec(values.n_elem),
                                        small::to_arma(prediction.covariance(noise))};
                      prediction.residuals(values.memptr(), result.residual.memptr());
                      return result;
                    });
}

}  // namespace twofilter
