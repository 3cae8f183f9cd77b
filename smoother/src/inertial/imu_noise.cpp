#include "inertial/imu_noise.hpp"

#include "fit/quasi_newton.hpp"
#include "gradient/checked_gradient.hpp"
#include "model/slices.hpp"
#include "timed/linearisation.hpp"
#include "tracks/limits.hpp"

namespace twofilter::detail {
namespace {

/// Of the logarithm of a noise.
constexpr double noise_prior_sd = 1.5;
/// They come first.
constexpr arma::uword white_noises = 2;

/// The covariances are linear in the squares of the noises, so each noise has one term.
class NoiseLikelihood {
 public:
  NoiseLikelihood(const Imu& imu, const ImuModel& model, const AidingFixes& fixes,
                  const arma::uvec& steps, const arma::mat& path, const arma::uvec& free)
      : shapes_(arma::square(fixes.shapes.cols(steps))) {
    const auto linearised = [&](const ImuModel& own) {
      const AidedProblem aided(fixes, steps, imu, own);
      LinearisedProblem linear(aided.problem());
      linear.about(path);
      model_ = linear.model();
      values_ = linear.values();
      arma::cube noises = model_.transition.noise.given().values();
      for (arma::uword k = 0; k < noises.n_slices; ++k) {
        const arma::mat factor = slice(noises, k);
        set_slice(noises, k, factor * factor.t());
      }
      return noises;
    };
    ImuModel given = model;
    const arma::uvec own = free(arma::find(free < imu_noises));
    for (const arma::uword i : own) given.*imu_sizes.at(i).second = 0;
    rest_ = linearised(given);
    for (const arma::uword i : own) {
      ImuModel with_one = given;
      const double size = with_one.*imu_sizes.at(i).second = model.*imu_sizes.at(i).second;
      terms_.at(i) = (linearised(with_one) - rest_) / (size * size);
    }
  }

  /// The gradient is by the logarithms.
  Slope at(const arma::vec& noises) {
    constexpr double tolerance = 1e-3;
    const arma::vec squares = arma::square(noises);
    arma::cube process = rest_;
    for (std::size_t i = 0; i < imu_noises; ++i) {
      if (!terms_.at(i).is_empty()) process += squares[i] * terms_.at(i);
    }
    arma::mat variances = shapes_;
    for (std::size_t s = 0; s < fix_sensors; ++s)
      variances.rows(fix_rows.at(s), fix_rows.at(s + 1) - 1) *= squares[imu_noises + s];
    model_.transition.noise = std::move(process);
    model_.measurement.noise = Noise::from_variances(Vectors::per_step(variances));
    const Gradient by = gradient_within(tolerance, model_, values_);
    arma::vec slopes(aided_noises, arma::fill::zeros);
    for (std::size_t i = 0; i < imu_noises; ++i) {
      if (!terms_.at(i).is_empty())
        slopes[i] = squares[i] * arma::accu(by.transition.noise % terms_.at(i));
    }
    for (std::size_t s = 0; s < fix_sensors; ++s) {
      for (arma::uword i = fix_rows.at(s); i < fix_rows.at(s + 1); ++i)
        slopes[imu_noises + s] +=
            arma::dot(arma::vec(by.measurement.noise.tube(i, i)), variances.row(i));
    }
    return {by.log_likelihood, 2 * slopes};
  }

 private:
  arma::mat shapes_;
  Model model_;
  arma::mat values_;
  arma::cube rest_;
  std::array<arma::cube, imu_noises> terms_;
};

}  // namespace

arma::vec noises_of(const ImuModel& model, const AidingFixes& fixes) {
  arma::vec noises(aided_noises);
  for (std::size_t i = 0; i < imu_noises; ++i) noises[i] = model.*imu_sizes.at(i).second;
  noises.tail(fix_sensors) = fixes.noise;
  return noises;
}

void fit_noises(const Imu& imu, const arma::mat& path, const arma::uvec& free,
                const arma::vec& usual, ImuModel& model, AidingFixes& fixes) {
  // Fixes that are closer in time tell of vibration and of a receiver's own filter, and not of what
  // the IMU does in an outage.
  constexpr double interval = 1;
  constexpr std::size_t most_steps = 600;
  constexpr double least_gain = 0.05;
  constexpr double widest = 5 * noise_prior_sd;
  const arma::uvec steps = busiest_steps(fixes, ImuRows::of(imu), 0, interval, most_steps);
  if (free.is_empty() || steps.n_elem < 3) return;
  NoiseLikelihood likelihood(imu, model, fixes, steps, path.cols(steps), free);
  arma::vec noises = noises_of(model, fixes);
  const auto slope = [&](const arma::vec& at, const arma::mat& moves) {
    noises(free) = at;
    Slope found = likelihood.at(noises);
    // On a short track either white noise can pass for the other. This keeps both away from 0.
    for (const arma::uword i : arma::uvec(free(arma::find(free < white_noises)))) {
      found.value += std::log(noises[i] / usual[i]);
      found.gradient[i] += 1;
    }
    const arma::vec off = arma::log(at / usual(free)) / noise_prior_sd;
    const arma::vec gradient = (found.gradient(free) - off / noise_prior_sd) / at;
    return Slope{found.value - arma::dot(off, off) / 2,
                 moves.is_empty() ? arma::vec() : arma::vec(moves.t() * gradient)};
  };
  const Objective objective{slope,
                            {by_gradient.step, by_gradient.curvature_step, least_gain, least_gain,
                             by_gradient.least_curvature}};
  const arma::vec start = arma::log(noises(free));
  BestPoint best(objective, noises(free), {});
  arma::vec lowest = arma::log(usual) - widest;
  lowest.tail(fix_sensors).clamp(std::log(finest_scatter), HUGE_VAL);
  // A track tells the white noises far more closely than the drifts.
  const arma::vec scales{0.3, 0.3, 1, 1, 1, 0.3, 0.3, 0.3};
  ascend_by_bfgs(best, scales(free),
                 {lowest(free) - start, arma::log(usual(free)) + widest - start});
  noises(free) = best.parameters(best.point());
  for (std::size_t i = 0; i < imu_noises; ++i) model.*imu_sizes.at(i).second = noises[i];
  fixes.noise = noises.tail(fix_sensors);
}

}  // namespace twofilter::detail
