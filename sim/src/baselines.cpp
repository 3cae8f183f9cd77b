#include "baselines.hpp"

#include "independent.hpp"
#include "motion/dynamics.hpp"
#include "motion/inputs.hpp"
#include "scoring.hpp"
#include "sensors/facts.hpp"
#include "system/interruption.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

/// Kalman's filter in covariance form, for several runs at once, which keeps what the way back
/// needs.
class TextbookFilter {
 public:
  TextbookFilter(arma::mat means, arma::mat covariance, bool is_singular)
      : x(std::move(means)), p(std::move(covariance)), is_singular_(is_singular) {}

  void predict(const arma::mat& f, const arma::vec& offset, const arma::mat& q) {
    x = arma::mat(f * x).each_col() + offset;
    p = f * p * f.t() + q;
    transitions_.push_back(f);
  }

  /// Once in each step, with no rows if nothing was measured.
  void update(const arma::mat& misses, const arma::mat& h, const arma::mat& r) {
    predicted_.means.push_back(x);
    predicted_.covariances.push_back(p);
    if (!misses.is_empty()) {
      const arma::mat gain =
          p * h.t() * inverse(h * p * h.t() + r, "the innovation covariance", transitions_.size());
      x += gain * misses;
      p -= gain * h * p;
      p = (p + p.t()) / 2;
    }
    result_.means.push_back(x);
    result_.covariances.push_back(p);
  }

  RunEstimates filtered() && { return std::move(result_); }

  RunEstimates smoothed() && {
    for (std::size_t k = transitions_.size(); k-- > 0;) {
      const arma::mat& next = predicted_.covariances[k + 1];
      const arma::mat gain = result_.covariances[k] * transitions_[k].t() *
                             (is_singular_ ? inverse_on_range(next)
                                           : inverse(next, "the predicted covariance", k + 1));
      result_.means[k] += gain * (result_.means[k + 1] - predicted_.means[k + 1]);
      result_.covariances[k] += gain * (result_.covariances[k + 1] - next) * gain.t();
    }
    return std::move(result_);
  }

  arma::mat x;
  arma::mat p;

 private:
  static arma::mat inverse(const arma::mat& covariance, const char* what, std::size_t step) {
    arma::mat found;
    if (!covariance.is_finite() || !arma::inv(found, covariance))
      throw MethodError(what, step, "has no inverse");
    return found;
  }

  static arma::mat inverse_on_range(const arma::mat& covariance) {
    const double rounding = 1e-7 * std::sqrt(arma::abs(covariance.diag()).max());
    const arma::mat whiten = Whitener(covariance, rounding * arma::ones(covariance.n_rows)).whiten;
    return whiten.t() * whiten;
  }

  bool is_singular_;
  std::vector<arma::mat> transitions_;
  RunEstimates predicted_;
  RunEstimates result_;
};

}  // namespace

Present::Present(const Equation& equation, std::span<const arma::mat> measurements,
                 std::size_t step) {
  const arma::uvec rows = arma::find_finite(measurements[0].col(step));
  const arma::vec offset = equation.offset.at(step, measurements[0].n_rows);
  values.set_size(rows.n_elem, measurements.size());
  for (arma::uword run = 0; run < values.n_cols; ++run) {
    for (arma::uword i = 0; i < rows.n_elem; ++i)
      values.at(i, run) = measurements[run].at(rows[i], step) - offset[rows[i]];
  }
  matrix = equation.matrix.at(step).rows(rows);
  noise = equation.noise.covariance(step)(rows, rows);
}

RunEstimates textbook_rts(const Model& model, std::span<const arma::mat> measurements,
                          bool is_singular) {
  const Equation& transition = model.transition;
  TextbookFilter filter(arma::repmat(model.prior.mean, 1, measurements.size()),
                        model.prior.covariance, is_singular);
  for (std::size_t k = 0; k < measurements[0].n_cols; ++k) {
    if (k > 0) {
      filter.predict(transition.matrix.at(k - 1), transition.offset.at(k - 1, filter.x.n_rows),
                     transition.noise.covariance(k - 1));
    }
    const auto [y, h, r] = Present(model.measurement, measurements, k);
    filter.update(y - h * filter.x, h, r);
  }
  return std::move(filter).smoothed();
}

RunEstimates one_pass(const TimedModel& model, const TimedMeasurements& data, Linearisation how,
                      bool smooths) {
  const Sensing sensing(model);
  const Dynamics dynamics(model, sensing);
  const arma::mat facts = facts_columns(model, sensing, data.facts, data.values);
  const arma::mat inputs =
      inputs_into_steps(inputs_of(model.motion), data.inputs, data.times.n_elem);
  const Prior prior = dynamics.prior();
  TextbookFilter filter(prior.mean, prior.covariance, false);
  small::Dense spread(0, 0);
  const auto estimate = [&] {
    if (how == Linearisation::jacobian) return About{filter.x.memptr()};
    spread = small::from_arma(filter.p);
    return About{filter.x.memptr(), &spread};
  };
  const arma::uword m = data.values.n_rows;
  for (arma::uword k = 0; k < data.times.n_elem; ++k) {
    check_interruption();
    if (k > 0) {
      const LinearStep step = dynamics.step(
          0, {data.times[k - 1], data.times[k], inputs.is_empty() ? nullptr : inputs.colptr(k)},
          estimate());
      const arma::mat factor = small::to_arma(step.factor);
      filter.predict(small::to_arma(step.matrix), arma::vec(step.offset.data(), step.offset.size()),
                     factor * factor.t());
    }
    arma::vec misses = data.values.col(k);
    arma::mat rows(m, filter.x.n_rows);
    arma::mat noise(m, m, arma::fill::zeros);
    for (std::size_t s = 0; s < sensing.spans().size(); ++s) {
      const auto [first, count, place] = sensing.spans()[s];
      if (!any_present(&misses[first], count)) continue;
      const double* own = facts.colptr(facts.n_cols > 1 ? k : 0) + place;
      const LinearSensor near = sensing.linearise(
          {s, count, data.times[k], data.values.colptr(k) + first, own}, estimate());
      const arma::mat bend = small::to_arma(near.misses);
      rows.rows(first, first + count - 1) = small::to_arma(near.rows);
      noise.submat(first, first, arma::size(count, count)) =
          arma::mat(own + fact::noise, count, count) + bend * bend.t();
      for (std::size_t i = 0; i < count; ++i)
        misses[first + i] =
            Sensing::residual(sensing.components()[first + i], misses[first + i], near.expected[i]);
    }
    const arma::uvec present = arma::find_finite(data.values.col(k));
    filter.update(misses(present), rows.rows(present), noise(present, present));
  }
  RunEstimates result = smooths ? std::move(filter).smoothed() : std::move(filter).filtered();
  for (std::size_t k = 0; sensing.earth() != nullptr && k < result.means.size(); ++k)
    sensing.earth()->to_users(result.means[k].memptr(), result.covariances[k].memptr(),
                              sensing.states());
  return result;
}

IndependentFusion::IndependentFusion(const arma::mat& forward, const arma::mat& backward) {
  const arma::mat whiten = Whitener(forward + backward, arma::zeros(forward.n_rows)).whiten;
  gain = forward * whiten.t() * whiten;
  const arma::mat kept = arma::eye(arma::size(gain)) - gain;
  covariance = kept * forward * kept.t() + gain * backward * gain.t();
}

RunEstimates independent_fusion(const RunEstimates& forward, const RunEstimates& backward) {
  RunEstimates result;
  for (std::size_t k = 0; k < forward.means.size(); ++k) {
    const auto [gain, covariance] =
        IndependentFusion(forward.covariances[k], backward.covariances[k]);
    result.means.emplace_back(forward.means[k] + gain * (backward.means[k] - forward.means[k]));
    result.covariances.push_back(covariance);
  }
  return result;
}

}  // namespace twofilter::detail
