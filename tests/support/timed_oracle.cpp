#include "support/timed_oracle.hpp"

#include <doctest/doctest.h>

#include <numbers>

namespace twofilter::test {
namespace {

using Mapping = std::function<arma::vec(const arma::vec&)>;

arma::vec padded_to_three(const arma::vec& values) { return arma::resize(values, 3, 1); }

/// Undoes a turn from axis a towards axis b.
void turn_back(arma::vec& v, int a, int b, double angle) {
  const std::complex<double> turned = std::complex(v[a], v[b]) * std::polar(1.0, -angle);
  v[a] = turned.real();
  v[b] = turned.imag();
}

/// value + slope (x - mean) + noise of covariance `spread`
struct Tangent {
  arma::vec value;
  arma::mat slope;
  arma::mat spread;
};

/// By differences of fourth order.
Tangent by_derivative(const Mapping& map, const arma::vec& mean, const arma::mat& covariance) {
  Tangent result{map(mean), {}, {}};
  for (arma::uword j = 0; j < mean.n_elem; ++j) {
    arma::vec step(arma::size(mean), arma::fill::zeros);
    step[j] = 1e-2 * std::sqrt(covariance(j, j)) + 1e-7 * std::abs(mean[j]);
    const auto change = [&](double times) -> arma::vec {
      return map(mean + times * step) - map(mean - times * step);
    };
    result.slope.insert_cols(j, (8 * change(1) - change(2)) / (12 * step[j]));
  }
  result.spread.zeros(result.value.n_elem, result.value.n_elem);
  return result;
}

/// The textbook moments of the unscented transform.
Tangent by_sigma_points(const Mapping& map, const arma::vec& mean, const arma::mat& covariance) {
  const arma::uword n = mean.n_elem;
  const double scale = std::max(3.0, static_cast<double>(n));
  const arma::mat root = arma::chol(scale * covariance, "lower");
  const arma::mat offsets = arma::join_rows(arma::zeros(n), root, -root);
  arma::vec weights(2 * n + 1, arma::fill::value(0.5 / scale));
  weights[0] = 1 - static_cast<double>(n) / scale;
  arma::mat images;
  for (arma::uword j = 0; j <= 2 * n; ++j) images.insert_cols(j, map(mean + offsets.col(j)));
  const arma::vec value = images * weights;
  images.each_col() -= value;
  const arma::mat slope =
      images * arma::diagmat(weights) * offsets.t() * arma::inv_sympd(covariance);
  const arma::mat misses = images - slope * offsets;
  return {value, slope, misses * arma::diagmat(weights) * misses.t()};
}

struct BiasList {
  std::vector<arma::uword> rows;
  std::vector<double> variances;
  std::vector<double> densities;
};

BiasList biases_in(const TimedModel& model) {
  BiasList list;
  for (arma::uword row = 0; const Sensor& sensor : model.sensors) {
    const arma::vec sd = arma::resize(sensor.bias_sd, sensor.sd.n_elem, 1);
    const arma::vec drift = arma::resize(sensor.bias_drift, sensor.sd.n_elem, 1);
    for (arma::uword i = 0; i < sd.n_elem; ++i, ++row) {
      if (sd[i] == 0 && drift[i] == 0) continue;
      list.rows.push_back(row);
      list.variances.push_back(sd[i] * sd[i]);
      list.densities.push_back(drift[i] * drift[i]);
    }
  }
  return list;
}

arma::mat block_diagonal(const arma::mat& first, const arma::vec& rest) {
  arma::mat result = arma::resize(first, first.n_rows + rest.n_elem, first.n_rows + rest.n_elem);
  for (arma::uword i = 0; i < rest.n_elem; ++i)
    result(first.n_rows + i, first.n_rows + i) = rest[i];
  return result;
}

arma::mat noise_at(const Sensor& sensor, const Facts& facts, std::size_t k) {
  if (!facts.covariance.values().is_empty()) return facts.covariance.at(k);
  return arma::diagmat(arma::square(facts.sd.empty() ? sensor.sd : facts.sd.at(k, 0)));
}

/// The turn of an angle that lies nearest to `near`.
arma::vec unwrapped(const Sensor& sensor, arma::vec values, const arma::vec& near) {
  for (arma::uword i = 0; i < values.n_elem; ++i) {
    const bool wraps = sensor.function ? !sensor.angles.empty() && sensor.angles[i]
                                       : sensor.measures[i] == Quantity::angle ||
                                             sensor.measures[i] == Quantity::azimuth;
    if (wraps) values[i] = near[i] + std::remainder(values[i] - near[i], 2 * std::numbers::pi);
  }
  return values;
}

}  // namespace

arma::vec seen_by(const TimedModel& model, std::size_t sensor, const Facts& facts, std::size_t k,
                  const arma::vec& state, double time) {
  const Sensor& given = model.sensors[sensor];
  if (given.function) return given.function(state, time);
  const std::size_t stride = model.motion.states_per_axis();
  arma::vec own(6, arma::fill::zeros);
  for (std::size_t axis = 0; axis < model.motion.axes(); ++axis) {
    own[axis] = state[axis * stride];
    own[3 + axis] = stride > 1 ? state[axis * stride + 1] : 0;
  }
  arma::vec p = own.head(3) -
                padded_to_three(facts.position.empty() ? given.position : facts.position.at(k, 0));
  const double rate =
      arma::dot(p, own.tail(3) - padded_to_three(facts.velocity.at(k, 3))) / arma::norm(p);
  const arma::vec angles = padded_to_three(facts.orientation.at(k, 3));
  turn_back(p, 0, 1, angles[0]);
  turn_back(p, 2, 0, angles[1]);
  turn_back(p, 1, 2, angles[2]);
  const arma::vec all =
      arma::join_cols(own,
                      arma::vec{arma::norm(p), std::atan2(p[1], p[0]), std::atan2(p[0], p[1]),
                                std::asin(p[2] / arma::norm(p)), rate},
                      p);
  arma::vec values(given.measures.size());
  for (arma::uword i = 0; i < values.n_elem; ++i)
    values[i] = all[static_cast<int>(given.measures[i])];
  return values;
}

Linear linear_about(const TimedModel& model, const TimedMeasurements& track,
                    const Estimates& about) {
  const BiasList biases = biases_in(model);
  const arma::uword n = model.motion.states();
  const arma::uword all = n + biases.rows.size();
  const arma::uword m = track.values.n_rows;
  const arma::uword steps = track.times.n_elem;
  arma::cube moves(all, all, steps - 1);
  arma::cube kicks(all, all, steps - 1);
  arma::mat drifts(all, steps - 1, arma::fill::zeros);
  arma::cube rows(m, all, steps, arma::fill::zeros);
  arma::cube noises(m, m, steps, arma::fill::zeros);
  arma::mat values = track.values;
  for (arma::uword k = 0; k < steps; ++k) {
    const arma::vec mean = about.mean.col(k).head(n);
    const auto tangent_of = [&](const Mapping& map) {
      return (model.linearisation == Linearisation::jacobian ? by_derivative : by_sigma_points)(
          map, mean, arma::resize(about.covariance.slice(k), n, n));
    };
    for (arma::uword s = 0, first = 0; s < model.sensors.size(); ++s) {
      const Sensor& sensor = model.sensors[s];
      const Facts facts = track.facts.empty() ? Facts() : track.facts[s];
      const arma::vec centre = seen_by(model, s, facts, k, mean, track.times[k]);
      const Tangent tangent = tangent_of([&](const arma::vec& state) {
        return unwrapped(sensor, seen_by(model, s, facts, k, state, track.times[k]), centre);
      });
      const arma::span own(first, first + centre.n_elem - 1);
      rows.slice(k)(own, arma::span(0, n - 1)) = tangent.slope;
      noises.slice(k)(own, own) = arma::symmatl(noise_at(sensor, facts, k) + tangent.spread);
      values(own, k) =
          unwrapped(sensor, values(own, k), centre) - tangent.value + tangent.slope * mean;
      first += centre.n_elem;
    }
    for (arma::uword i = 0; i < biases.rows.size(); ++i) rows(biases.rows[i], n + i, k) = 1;
    if (k + 1 == steps) continue;
    const double dt = track.times[k + 1] - track.times[k];
    const Tangent tangent =
        tangent_of([&](const arma::vec& state) { return model.motion.advance(state, dt); });
    moves.slice(k) = block_diagonal(tangent.slope, arma::ones(all - n));
    kicks.slice(k) = block_diagonal(arma::symmatl(model.motion.noise(dt) + tangent.spread),
                                    dt * arma::vec(biases.densities));
    drifts.col(k).head(n) = tangent.value - tangent.slope * mean;
  }
  Prior prior{model.prior->mean, model.prior->covariance, model.prior->diffuse};
  prior.mean.resize(all);
  prior.covariance = block_diagonal(prior.covariance, biases.variances);
  if (!prior.diffuse.empty()) prior.diffuse.resize(all, false);
  return {{prior, {moves, kicks, Vectors::per_step(drifts)}, {rows, noises}}, values};
}

double miss_of_dense(const TimedModel& model, const TimedMeasurements& track,
                     const Smoothed& result) {
  const Linear linear = linear_about(model, track, result);
  const DenseGaussian dense = dense_posterior(linear.model, linear.values);
  CHECK(result.converged);
  CHECK(result.log_likelihood == doctest::Approx(dense.log_likelihood()).epsilon(1e-5));
  return error_in_deviations(result, dense.estimates());
}

std::vector<Facts> facts_at(const std::vector<Facts>& facts, std::size_t k) {
  const auto one = [&](const Vectors& all) { return all.empty() ? all : Vectors(all.at(k, 0)); };
  std::vector<Facts> result;
  result.reserve(facts.size());
  for (const Facts& each : facts) {
    result.push_back({one(each.sd),
                      each.covariance.varies() ? each.covariance.at(k) : each.covariance,
                      one(each.position), one(each.velocity), one(each.orientation)});
  }
  return result;
}

}  // namespace twofilter::test
