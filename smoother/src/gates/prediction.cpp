#include "gates/prediction.hpp"

#include "sensors/facts.hpp"
#include "small/products.hpp"

namespace twofilter::detail {
namespace {

small::Dense symmetrised(const small::Dense& a) { return (a + transposed(a)) * 0.5; }

FewNumbers sum_of(const small::Dense& explained, const double* noise) {
  const auto count = static_cast<std::size_t>(explained.rows()) * explained.rows();
  FewNumbers sum(count);
  for (std::size_t i = 0; i < count; ++i) sum[i] = explained.data()[i] + noise[i];
  return sum;
}

}  // namespace

InnovationLaw::InnovationLaw(const small::Dense& explained, const double* noise,
                             const double* values)
    : size_(explained.rows()), elimination_(sum_of(explained, noise).data(), size_, values) {
  constexpr double wide_range = 1e100;
  double product = 1;
  for (std::size_t i = 0; i < size_; ++i) {
    if ((values != nullptr && std::isnan(values[i])) || elimination_.variance(i) == 0) continue;
    if (product > wide_range || product < 1 / wide_range)
      log_scale_ -= std::log(std::exchange(product, 1)) / 2;
    product *= 2 * std::numbers::pi * elimination_.variance(i);
  }
  log_scale_ -= std::log(product) / 2;
}

PlotScore InnovationLaw::score(double* residuals, const double* sizes) const {
  constexpr double agreement = 1e-9;  // of a value that is known exactly
  double square = elimination_.eliminate(residuals);
  for (std::size_t i = 0; i < size_; ++i) {
    if (elimination_.variance(i) == 0 && std::abs(residuals[i]) > agreement * std::abs(sizes[i]))
      square = HUGE_VAL;
  }
  return {square, log_scale_ - square / 2};
}

Prediction::Prediction(const StepModel& model, std::size_t sensor, const Gaussian& state,
                       double time, const double* facts)
    : components_(&model.sensing().components()[model.sensing().spans()[sensor].first]),
      sensing_(&model.sensing()),
      reference_(sensing_->reference(sensor, state.mean.data())) {
  LinearSensor linear = model.expected(sensing_->prediction(sensor, time, facts),
                                       state.about(model.by_sigma_points()));
  expected_ = std::move(linear.expected);
  explained_ = symmetrised(times_transposed(linear.rows * state.covariance, linear.rows) +
                           times_transposed(linear.misses, linear.misses));
}

small::Dense Prediction::covariance(const double* noise) const {
  small::Dense sum = explained_;
  for (std::size_t i = 0; i < expected_.size() * expected_.size(); ++i) sum.data()[i] += noise[i];
  return sum;
}

void Prediction::residuals(const double* values, double* to) const {
  std::copy_n(values, expected_.size(), to);
  if (reference_) sensing_->to_compared(components_->sensor, *reference_, to);
  for (std::size_t i = 0; i < expected_.size(); ++i)
    to[i] = std::isnan(values[i]) ? 0 : Sensing::residual(components_[i], to[i], expected_[i]);
}

arma::vec Prediction::predicted() const {
  arma::vec values(expected_.data(), expected_.size());
  if (reference_) sensing_->to_degrees(components_->sensor, *reference_, values.memptr());
  return values;
}

PlotScore Prediction::score(const double* values, const InnovationLaw& law) const {
  FewNumbers misses(expected_.size());
  residuals(values, misses.data());
  return law.score(misses.data(), values);
}

MixturePrediction::MixturePrediction(const StepModel& model, std::size_t sensor,
                                     const Mixture& state, double time, const double* facts)
    : Prediction(model, sensor, state, time, facts) {
  for (std::size_t i = 0; i < state.parts.size(); ++i) {
    if (state.probabilities[i] == 0) continue;
    parts_.emplace_back(std::log(state.probabilities[i]),
                        Prediction(model, sensor, state.parts[i], time, facts));
  }
}

PlotScore MixturePrediction::mixed_score(const double* values, const double* noise) const {
  PlotScore result = score(values, noise);
  if (has_parts()) result.log_likelihood = -HUGE_VAL;
  for (const auto& [log_probability, part] : parts_) {
    const double own = log_probability + part.score(values, noise).log_likelihood;
    const auto [less, more] = std::minmax({own, result.log_likelihood});
    result.log_likelihood = std::isinf(less) ? more : more + std::log1p(std::exp(less - more));
  }
  return result;
}

const Prediction& MixturePrediction::nearest(const double* values, const double* noise) const {
  if (!has_parts()) return *this;
  return std::ranges::min_element(
             parts_, {},
             [&](const auto& part) { return part.second.score(values, noise).squared_distance; })
      ->second;
}

GateParts::GateParts(std::shared_ptr<const StepModel> shared, std::size_t number, Mixture estimate,
                     double when, Numbers given)
    : model(std::move(shared)),
      sensor(number),
      state(std::move(estimate)),
      time(when),
      facts(std::move(given)),
      prediction(*model, sensor, state, time, facts.data()),
      law(prediction.explained(), &facts[fact::noise], nullptr),
      predicted(prediction.predicted()),
      covariance(small::to_arma(prediction.covariance(&facts[fact::noise]))) {}

Gate GateMaker::of(const std::shared_ptr<const StepModel>& model, std::size_t sensor,
                   Mixture estimate, double time, const Facts& facts) {
  const std::span<const double> own = own_facts(*model, {.first_sensor = sensor, .sensors = 1});
  Numbers given(own.begin(), own.end());
  read_facts(model->given(), sensor, facts, nullptr, {}, given.data());
  return Gate(std::allocate_shared<GateParts>(small::BlockAllocator<GateParts>(), model, sensor,
                                              std::move(estimate), time, std::move(given)));
}

}  // namespace twofilter::detail
