// What every kind of stream does with one arrival: where it starts, and where it linearises.
#pragma once

#include "stream/stream_model.hpp"
#include "stream/wide_start.hpp"
#include "switching/bank_input.hpp"

namespace twofilter::detail {

/// The mean and the factor of the prior, or of what stands in for it at this first arrival.
std::pair<arma::vec, arma::mat> first_law(const StreamModel& stream, const Arrival& arrival);

/// A turn that is linearised about a velocity that is only noise learns a false rate from it.
bool may_be_at_rest(const double* mean, const double* covariance, std::size_t states,
                    std::size_t per_axis = 2);

/// Where to linearise the motion from `now` on. It refers to that, and may change it.
About about_estimate(const StreamModel& stream, bool is_turn, Gaussian& now);

/// Makes the step forget the motion's states, if the track starts afresh at this arrival.
void restart(const Arrival& arrival, LinearStep& step);

/// An iterated update: `update(about)` makes the step anew, and returns its estimate. Sigma points
/// come in only once Jacobians have found the place, since a wide prediction would spread them
/// where the sensor means nothing.
template <class Update>
void iterate_update(const StreamModel& stream, const Arrival& arrival, Numbers about,
                    Update update) {
  constexpr int most_iterations = 10;
  constexpr double settled = 1e-2;  // deviations
  move_off_sensor(stream, arrival, about);
  Gaussian now = update(About{about.data()});
  bool spreading = false;
  for (int count = 1;; ++count) {
    bool moved = false;
    for (int j = 0; j < now.covariance.rows(); ++j)
      moved = moved || std::abs(now.mean[j] - about[j]) > settled * std::sqrt(now.covariance(j, j));
    if (!moved || count == most_iterations) {
      if (spreading || !stream.by_sigma_points()) return;
      spreading = true;
      count = 0;
    }
    about = now.mean;
    now = update(About{about.data(), spreading ? &now.covariance : nullptr});
  }
}

/// Updates a bank with an arrival, as Bank::update does, and leaves the scalars that it took.
BankFit update_bank(const StreamModel& stream, const Arrival& arrival, double widest, Bank& bank,
                    WhiteScalars& scalars);

}  // namespace twofilter::detail
