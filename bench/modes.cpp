// Three modes in two axes, against a textbook IMM smoother in Armadillo: the IMM filter, and then
// the Rauch-Tung-Striebel pass of Nadarajah, Tharmarasa, McDonald and Kirubarajan (2012). It is
// given its matrices and its storage beforehand.
#include <fmt/format.h>

#include "sections.hpp"
#include "timing.hpp"
#include "twofilter/evaluate.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::bench {
namespace {

constexpr arma::uword mode_count = 3;
constexpr double plot_interval = 5;
constexpr double mean_stay = 100;
constexpr double plot_sd = 100;

struct Moments {
  arma::vec mean = arma::zeros(4);
  arma::mat covariance = arma::zeros(4, 4);
};

using ForEachMode = std::array<Moments, mode_count>;

Moments mixed(const ForEachMode& parts, const arma::vec& weights) {
  Moments result;
  for (arma::uword i = 0; i < mode_count; ++i) result.mean += weights[i] * parts[i].mean;
  for (arma::uword i = 0; i < mode_count; ++i) {
    const arma::vec gap = parts[i].mean - result.mean;
    result.covariance += weights[i] * (parts[i].covariance + gap * gap.t());
  }
  return result;
}

/// `upper` is the Cholesky factor of the covariance.
double normal_density(const arma::vec& miss, const arma::mat& upper) {
  const arma::vec white = arma::solve(arma::trimatl(upper.t()), miss, arma::solve_opts::fast);
  return std::exp(-arma::dot(white, white) / 2) / arma::prod(upper.diag());
}

arma::mat solved(const arma::mat& upper, const arma::mat& right) {
  return arma::solve(arma::trimatu(upper),
                     arma::solve(arma::trimatl(upper.t()), right, arma::solve_opts::fast),
                     arma::solve_opts::fast);
}

class TextbookImm {
 public:
  TextbookImm(const TimedModel& model, arma::uword steps)
      : prior_{model.prior.value().mean, model.prior.value().covariance},
        steps_(steps),
        result_{arma::mat(4, steps), arma::cube(4, 4, steps)} {
    for (arma::uword j = 0; j < mode_count; ++j) {
      transitions_[j] = model.motion.modes()[j].motion.transition(plot_interval);
      noises_[j] = model.motion.modes()[j].motion.noise(plot_interval);
    }
    const arma::mat rates = (arma::ones(3, 3) - 3 * arma::eye(3, 3)) / (2 * mean_stay);
    switching_ = arma::expmat(rates * plot_interval);
  }

  const Estimates& smooth(const arma::mat& values) {
    for (arma::uword k = 0; k < values.n_cols; ++k) filter(k, values.col(k));
    ForEachMode smoothed = steps_.back().filtered;
    arma::vec probabilities = steps_.back().probabilities;
    for (arma::uword k = values.n_cols; k-- > 0;) {
      if (k + 1 < values.n_cols) step_back(k, smoothed, probabilities);
      const Moments all = mixed(smoothed, probabilities);
      result_.mean.col(k) = all.mean;
      std::ranges::copy(all.covariance, result_.covariance.slice_memptr(k));
    }
    return result_;
  }

 private:
  struct Step {
    ForEachMode predicted;
    ForEachMode filtered;
    arma::vec probabilities = arma::ones(mode_count) / mode_count;
  };

  void filter(arma::uword k, const arma::vec& value) {
    Step& step = steps_[k];
    for (arma::uword j = 0; j < mode_count; ++j) {
      Moments& predicted = step.predicted[j] = prior_;
      double weight = 1;
      if (k > 0) {
        const arma::vec weights = switching_.col(j) % steps_[k - 1].probabilities;
        weight = arma::accu(weights);
        const Moments start = mixed(steps_[k - 1].filtered, weights / weight);
        predicted = {transitions_[j] * start.mean,
                     transitions_[j] * start.covariance * transitions_[j].t() + noises_[j]};
      }
      const arma::mat seen = rows_ * predicted.covariance;
      const arma::mat upper = arma::chol(arma::symmatu(seen * rows_.t() + sensor_noise_));
      const arma::mat gain = solved(upper, seen).t();
      const arma::vec miss = value - rows_ * predicted.mean;
      step.filtered[j] = {predicted.mean + gain * miss, predicted.covariance - gain * seen};
      step.probabilities[j] = weight * normal_density(miss, upper) + 1e-300;
    }
    step.probabilities /= arma::accu(step.probabilities);
  }

  void step_back(arma::uword k, ForEachMode& smoothed, arma::vec& probabilities) const {
    const Step& step = steps_[k];
    const arma::vec expected = switching_.t() * step.probabilities;
    const ForEachMode later = smoothed;
    arma::vec weights(mode_count, arma::fill::zeros);
    for (arma::uword j = 0; j < mode_count; ++j) {
      const arma::vec follows = switching_.row(j).t() % probabilities / expected;
      const Moments end = mixed(later, follows / arma::accu(follows));
      const Moments& predicted = steps_[k + 1].predicted[j];
      const Moments& filtered = step.filtered[j];
      const arma::mat upper = arma::chol(arma::symmatu(predicted.covariance));
      const arma::mat gain = solved(upper, transitions_[j] * filtered.covariance).t();
      smoothed[j] = {
          filtered.mean + gain * (end.mean - predicted.mean),
          filtered.covariance + gain * (end.covariance - predicted.covariance) * gain.t()};
      for (arma::uword i = 0; i < mode_count; ++i)
        weights[j] += switching_(j, i) * normal_density(later[i].mean - predicted.mean, upper);
    }
    probabilities = weights % step.probabilities + 1e-300;
    probabilities /= arma::accu(probabilities);
  }

  Moments prior_;
  arma::mat rows_{{1, 0, 0, 0}, {0, 0, 1, 0}};
  arma::mat sensor_noise_ = plot_sd * plot_sd * arma::eye(2, 2);
  std::array<arma::mat, mode_count> transitions_;
  std::array<arma::mat, mode_count> noises_;
  arma::mat switching_;
  std::vector<Step> steps_;
  Estimates result_;
};

}  // namespace

void time_modes() {
  const TimedModel model{
      Motion::switching({{"straight", Motion::constant_velocity(2, 0.01), mean_stay},
                         {"left", Motion::coordinated_turn(2, 0.3, 0.03), mean_stay},
                         {"right", Motion::coordinated_turn(2, 0.3, -0.03), mean_stay}}),
      {{{Quantity::x, Quantity::y}, {plot_sd, plot_sd}}},
      Prior{{0, 120, 0, 0}, arma::diagmat(arma::vec{1e4, 100, 1e4, 100})}};
  fmt::print("{:<10} {:>9} {:>12} {:>7} {:>8} {:>12} {:>14}\n", "steps", "ns/step", "textbook ns",
             "ratio", "target", "median error", "the textbook's");
  for (const std::size_t steps : {1'000, 10'000, 100'000}) {
    const Simulation run = simulate({.steps = steps, .interval = plot_interval, .truth = model}, 1);
    TextbookImm textbook(model, steps);
    Estimates ours;
    const Estimates* theirs = nullptr;
    const Comparison times =
        compare([&] { ours = smooth(model, run.times, run.measurements); },
                [&] { return seconds_for([&] { theirs = &textbook.smooth(run.measurements); }); },
                steps > 10'000 ? 3 : 11);
    const double scale = 1e9 / static_cast<double>(steps);
    const auto median_error = [&](const Estimates& estimates) {
      const arma::mat errors = estimates.mean - run.truth;
      return arma::median(arma::hypot(errors.row(0), errors.row(2)).as_col());
    };
    fmt::print("{:<10} {:9.0f} {:12.0f} {:7.2f} {:>8} {:12.1f} {:14.1f}\n", steps,
               times.ours * scale, times.baseline * scale, times.ratio, 2, median_error(ours),
               median_error(*theirs));
  }
}

}  // namespace twofilter::bench
