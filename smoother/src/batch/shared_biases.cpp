#include "shared_biases.hpp"

#include "model/slices.hpp"
#include "motion/dynamics.hpp"
#include "steps/iteration.hpp"
#include "system/parallel.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

/// exp(pull' b - b' weight b / 2), of the shared biases b in units of their prior.
struct BiasEvidence {
  arma::mat weight;
  arma::vec pull;

  BiasEvidence& add(const BiasEvidence& other, double sign = 1) {
    weight += sign * other.weight;
    pull += sign * other.pull;
    return *this;
  }
  [[nodiscard]] arma::mat covariance() const {
    arma::mat inverse;
    if (!arma::inv_sympd(inverse, arma::symmatl(weight)))
      throw MethodError("sensor.bias_sd", {},
                        "is too wide beside what the tracks tell of the biases");
    return inverse;
  }
  /// The logarithm of its integral, but for a constant.
  [[nodiscard]] double log_mass() const {
    return (arma::dot(pull, covariance() * pull) - arma::log_det_sympd(arma::symmatl(weight))) / 2;
  }
};

class BiasSharing {
 public:
  BiasSharing(const TimedModel& model, std::span<const TimedMeasurements> tracks,
              const SmoothOptions& options, const IterationOptions& iteration)
      : model_(model),
        tracks_(tracks),
        options_(options),
        iteration_(iteration),
        results_(tracks.size()) {
    const Sensing sensing(model);
    prior_ = Dynamics(model, sensing).given_prior();
    std::vector<arma::uword> shared;
    for (arma::uword i = model.motion.states(); const Bias& bias : sensing.biases()) {
      if (bias.is_shared) shared.push_back(i);
      ++i;
    }
    places_ = shared;
    arma::mat others = prior_.covariance.cols(places_);
    others.rows(places_).zeros();
    const auto is_diffuse = [&](arma::uword i) {
      return !prior_.diffuse.empty() && prior_.diffuse[i];
    };
    if (!others.is_zero() || std::ranges::any_of(places_, is_diffuse) ||
        !arma::chol(factor_, arma::mat(prior_.covariance(places_, places_)), "lower")) {
      throw ModelError(
          "prior", {},
          "must give shared biases a proper law that is independent of the other states");
    }
    own_.assign(tracks.size(), {arma::zeros(arma::size(factor_)), arma::zeros(places_.n_elem)});
    all_ = sum();
  }

  std::vector<BatchResult> run() && {
    constexpr IterationOptions rounds{20, 1e-2};
    const auto pass = [&](std::size_t /*count*/) { return smooth_all(); };
    const bool has_settled =
        iterate(rounds, pass, [](std::size_t, double) { return true; }).has_settled;
    BiasEvidence earlier = sum(0);
    for (std::size_t i = 0; i < results_.size(); ++i) {
      BatchResult& result = results_[i];
      if (result.error) continue;
      result.log_likelihood -= earlier.log_mass();
      result.log_likelihood += earlier.add(own_[i]).log_mass();
      result.converged = result.converged && has_settled;
    }
    return std::move(results_);
  }

 private:
  [[nodiscard]] BiasEvidence sum(std::size_t count = SIZE_MAX) const {
    BiasEvidence total{arma::eye(arma::size(factor_)), arma::zeros(places_.n_elem)};
    for (std::size_t i = 0; i < std::min(count, own_.size()); ++i) total.add(own_[i]);
    return total;
  }

  [[nodiscard]] TimedModel model_under(const BiasEvidence& others, const arma::vec& times) const {
    TimedModel model = model_;
    Prior& prior = model.prior.emplace(prior_);
    const arma::mat covariance = others.covariance();
    prior.mean(places_) += factor_ * covariance * others.pull;
    prior.covariance(places_, places_) = arma::symmatl(factor_ * covariance * factor_.t());
    for (Waypoint& waypoint : model.waypoints) {
      if (!waypoint.time && waypoint.step < times.n_elem)
        waypoint.time = waypoint.step > 0 ? times[waypoint.step] : times.back();
    }
    return model;
  }

  /// Returns what the track takes the biases to be. Its log-likelihood is left as that of biases at
  /// their prior mean.
  arma::vec smooth_one(std::size_t i) {
    const BiasEvidence others = BiasEvidence(all_).add(own_[i], -1);
    SmoothOptions options = options_;
    options.covariance = true;
    options.threads = 1;
    BatchResult& result = results_[i] = {
        smooth(model_under(others, tracks_[i].times), tracks_[i], options, iteration_)};
    const arma::mat covariance = slice(result.covariance, 0)(places_, places_);
    if (!options_.covariance) result.covariance.reset();
    if (!covariance.is_finite()) return {};  // an open path tells nothing

    const arma::mat whiten = arma::inv(arma::trimatl(factor_));
    arma::vec mean = whiten * (result.mean.col(0).eval()(places_) - prior_.mean(places_));
    BiasEvidence known{BiasEvidence{whiten * covariance * whiten.t(), {}}.covariance(), {}};
    // A mixture of modes may be wider than its prior.
    arma::vec gains;
    arma::mat directions;
    arma::eig_sym(gains, directions, arma::symmatl(known.weight - others.weight));
    known.weight = others.weight +
                   directions * arma::diagmat(arma::clamp(gains, 0, HUGE_VAL)) * directions.t();
    known.pull = known.weight * mean;
    result.log_likelihood += others.log_mass() - known.log_mass();
    next_[i] = known.add(others, -1);
    return mean;
  }

  /// Returns by how many deviations a track's biases differ from those of all.
  double smooth_all() {
    std::vector<arma::vec> means(tracks_.size());
    next_.assign(tracks_.size(), {arma::zeros(arma::size(factor_)), arma::zeros(places_.n_elem)});
    parallel_for(tracks_.size(), options_.threads, [&](std::size_t i, std::size_t /*worker*/) {
      try {
        means[i] = smooth_one(i);
      } catch (const Error&) {
        results_[i] = {{}, std::current_exception()};
      }
    });
    const arma::vec before = arma::sqrt(all_.covariance().diag());
    own_.swap(next_);
    all_ = sum();
    const arma::mat covariance = all_.covariance();
    const arma::vec deviations = arma::sqrt(covariance.diag());
    double largest = own_.size() > 1 ? arma::abs(before / deviations - 1).max() : 0;
    for (const arma::vec& mean : means) {
      if (!mean.is_empty())
        largest = std::max(largest, arma::abs((mean - covariance * all_.pull) / deviations).max());
    }
    return largest;
  }

  const TimedModel& model_;
  std::span<const TimedMeasurements> tracks_;
  const SmoothOptions& options_;
  const IterationOptions& iteration_;
  std::vector<BatchResult> results_;
  Prior prior_;
  /// Of the shared biases: their states, and a factor of their prior.
  arma::uvec places_;
  arma::mat factor_;
  /// What each track tells, in this round and the next, and the sum with the prior.
  std::vector<BiasEvidence> own_;
  std::vector<BiasEvidence> next_;
  BiasEvidence all_;
};

}  // namespace

std::vector<BatchResult> smooth_sharing(const TimedModel& model,
                                        std::span<const TimedMeasurements> tracks,
                                        const SmoothOptions& options,
                                        const IterationOptions& iteration) {
  return BiasSharing(model, tracks, options, iteration).run();
}

}  // namespace twofilter::detail
