// Turns timed measurements into steps of the windows: one window per axis if the axes never
// interact, and else one for the whole state.
#pragma once

#include <memory>
#include <vector>

#include "sensors/sensing.hpp"
#include "stream/first_arrivals.hpp"
#include "stream/matured.hpp"

namespace twofilter::detail {

class TimedSteps {
 public:
  explicit TimedSteps(const TimedModel& model);

  [[nodiscard]] const TimedModel& model() const { return setup_->model; }
  [[nodiscard]] const Sensing& sensing() const { return setup_->sensing; }

  /// Makes the arrival step number `position`, dropping any from there on. It comes `dt` after the
  /// step before, or else starts the track.
  void put(std::size_t position, const Arrival& arrival, std::optional<double> dt);
  void truncate(std::size_t size);
  void pop_front();

  [[nodiscard]] double log_likelihood() const;
  void filtered(TimedEstimate& to) const;
  void smoothed(std::size_t position, TimedEstimate& to);

 private:
  struct Setup {
    explicit Setup(TimedModel given);

    TimedModel model;
    Sensing sensing;
    /// Empty if the model has no prior.
    arma::mat prior_factor;
  };

  struct Windows : std::vector<std::unique_ptr<Window>> {
    Windows() = default;
    Windows(const Windows& other) : vector(other.size()) {
      std::ranges::transform(other, begin(), &Window::clone);
    }
  };

  void open_windows();
  void drop_from(std::size_t position);
  /// Linearised by an iterated update.
  void extend(std::size_t position, const Arrival& arrival, std::optional<double> dt);
  /// Makes all steps again from the first arrivals, about their path as far as that goes.
  void relinearise();
  void find_motion(const Arrival& arrival, std::optional<double> dt);
  void choose_origin(const Arrival& arrival);
  void start_wide(const Arrival& arrival);
  void append(const Arrival& arrival);
  void put_axis_step(double dt);

  std::shared_ptr<const Setup> setup_;  // it never changes, so copies share it
  Windows windows_;
  kernel::Layout layout_{};
  /// Empty, or what the windows' states are measured from.
  arma::vec origin_;
  /// For a nonlinear motion, until all of them have matured.
  std::optional<FirstArrivals> first_;
  std::size_t matured_ = 0;

  // Scratch, kept so as not to be allocated again.
  std::vector<double> record_;
  arma::mat matrix_;
  arma::mat factor_;
  arma::vec offset_;
  arma::vec about_;  // the point of linearisation
  arma::vec row_;
  TimedEstimate latest_;
};

}  // namespace twofilter::detail
