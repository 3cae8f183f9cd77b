#include "inertial/aiding_fixes.hpp"

#include <numeric>

#include "tracks/limits.hpp"
#include "tracks/scatter.hpp"
#include "tracks/stated.hpp"

namespace twofilter::detail {

AidingFixes::AidingFixes(const Track& track, const SmoothedTrack& alone,
                         const TrackOptions& options, const std::vector<double>& added, double from,
                         double to) {
  take_steps(alone, added, from, to);
  if (options.geographic) {
    const arma::uword first =
        *std::ranges::find_if(rows, [](arma::uword row) { return row != no_row; });
    chart.emplace(Geodetic{alone.mean(0, first), alone.mean(1, first)});
  }
  take_rough_path(alone);
  take_values(track, alone);
  take_noise(track, alone);
  if (!options.geographic && !options.measurement_noise) raise_noise_to_scatter();
}

void AidingFixes::take_steps(const SmoothedTrack& alone, const std::vector<double>& added,
                             double from, double to) {
  constexpr double longest_step = 2.5;  // within one, the path is not linearised anew
  std::vector<std::pair<double, arma::uword>> steps;
  for (arma::uword row = 0; row < alone.status.size(); ++row) {
    if (alone.status[row] != FixStatus::no_time) steps.emplace_back(alone.times[row], row);
  }
  for (const double time : added) steps.emplace_back(time, no_row);
  std::ranges::sort(steps);
  for (std::size_t k = 1, given = steps.size(); k < given; ++k) {
    const Interval gap{std::max(steps[k - 1].first, from), std::min(steps[k].first, to)};
    const int parts =
        gap.length() > 0 ? static_cast<int>(std::ceil(gap.length() / longest_step)) : 0;
    for (int i = 1; i < parts; ++i) steps.emplace_back(gap.part(i, parts).from, no_row);
  }
  std::ranges::sort(steps);
  rough.times.set_size(steps.size());
  for (const auto& [time, row] : steps) {
    rough.times[rows.size()] = time;
    rows.push_back(row);
  }
}

Level AidingFixes::point_of(const double* position) const {
  return chart ? chart->site_of({position[0], position[1]}).point : Level(position[0], position[1]);
}

void AidingFixes::take_rough_path(const SmoothedTrack& alone) {
  const arma::uword axes = alone.mean.n_rows / 2;
  arma::mat& states = rough.states;
  states.zeros(inertial_state::attitude, rows.size());
  std::optional<arma::uword> before;
  for (arma::uword k = 0; k < rows.size(); ++k) {
    if (rows[k] == no_row) continue;
    const arma::vec own = alone.mean.col(rows[k]).eval().replace(arma::datum::nan, 0);
    const Level point = point_of(own.memptr());
    const Level velocity =
        Level(own[axes], own[axes + 1]) * (chart ? chart->site_of({own[0], own[1]}).east : 1);
    states.col(k) = arma::vec{point.real(),    velocity.real(),       point.imag(),
                              velocity.imag(), axes > 2 ? own[2] : 0, axes > 2 ? own[5] : 0};
    for (arma::uword j = before ? *before + 1 : 0; j < k; ++j) {
      const arma::uword first = before.value_or(k);
      const double span = times()[k] - times()[first];
      const double share = span > 0 ? (times()[j] - times()[first]) / span : 0;
      states.col(j) = (1 - share) * states.col(first) + share * states.col(k);
    }
    before = k;
  }
  for (arma::uword k = before.value_or(0) + 1; k < rows.size(); ++k)
    states.col(k) = states.col(k - 1);
}

void AidingFixes::take_values(const Track& track, const SmoothedTrack& alone) {
  has_heights = std::ranges::count(alone.vertical_status, FixStatus::used) > 1;
  const bool has_courses = alone.findings.speeds == Stated::used && !track.courses.is_empty();
  values.set_size(fix_rows.back(), rows.size());
  values.fill(arma::datum::nan);
  double last_height = -HUGE_VAL;
  for (arma::uword k = 0; k < rows.size(); ++k) {
    const arma::uword row = rows[k];
    if (!has_heights && times()[k] >= last_height + 1) {
      values(fix_rows[height_sensor], k) = rough.states(4, k);
      last_height = times()[k];
    }
    if (row == no_row) continue;
    if (has_heights && alone.vertical_status[row] == FixStatus::used)
      values(fix_rows[height_sensor], k) = track.positions(2, row);
    if (alone.status[row] == FixStatus::used) {
      values.col(k).head(2) = track.positions.col(row).head(2);
      rough.measured.push_back(times()[k]);
    }
    if (alone.status[row] == FixStatus::duplicate) continue;
    if (!track.velocities.is_empty()) {
      values.col(k).tail(2) = track.velocities.col(row);
    } else if (has_courses && has_fix(k)) {
      const Level velocity =
          stated_velocity(track.speeds[row], track.courses[row]) * alone.findings.speed_unit;
      values.col(k).tail(2) = arma::vec2{velocity.real(), velocity.imag()};
    }
  }
}

void AidingFixes::take_noise(const Track& track, const SmoothedTrack& alone) {
  constexpr double any_hill = 30;         // metres
  constexpr double usual_velocity = 0.2;  // m/s
  const arma::uword count = track.times.n_elem;
  arma::mat sizes = track.position_sd;
  if (sizes.is_empty() && alone.findings.accuracy == Stated::used) {
    const arma::vec& stated =
        filled_sizes(track.accuracy).is_empty() ? track.dilution : track.accuracy;
    sizes = arma::repmat(stated.t(), 2, 1);
  }
  const arma::vec filled = filled_sizes(arma::vectorise(sizes));
  sizes =
      filled.is_empty() ? arma::mat(2, count, arma::fill::ones) : arma::reshape(filled, 2, count);
  const double typical = arma::median(arma::vectorise(sizes));
  if (!track.position_sd.is_empty()) noise_units[level_sensor] = typical;
  shapes.ones(arma::size(values));
  for (arma::uword k = 0; k < rows.size(); ++k) {
    if (rows[k] == no_row) continue;
    // The values of a geographic fix go north first.
    const arma::vec2 own = sizes.col(rows[k]) / typical;
    shapes.col(k).head(3) =
        arma::vec3{own[chart ? 1 : 0], own[chart ? 0 : 1], has_heights ? arma::mean(own) : 1};
  }
  const auto or_else = [](double fitted, double usual) {
    return std::isnan(fitted) ? usual : std::max(fitted, finest_scatter);
  };
  noise = {or_else(alone.noise.measurement_noise * noise_units[level_sensor], usual_scatter),
           has_heights ? or_else(alone.noise.vertical_measurement_noise, usual_scatter) : any_hill,
           or_else(alone.noise.velocity_noise, usual_velocity)};
  constexpr double least_density = 1e-4;
  density = alone.noise.process_noise >= 0 ? std::max(alone.noise.process_noise, least_density)
                                           : ImuModel().density;
}

// Motion can hide the noise from the fixes alone, but not from an IMU. Its fit must then start from
// above, since near 0 the likelihood is flat. On the Earth, a receiver's usual noise sees to that.
void AidingFixes::raise_noise_to_scatter() {
  for (const std::size_t sensor : {level_sensor, height_sensor}) {
    if (sensor == height_sensor && !has_heights) continue;
    const arma::span own(fix_rows.at(sensor), fix_rows.at(sensor + 1) - 1);
    Readings readings{values.rows(own), arma::square(shapes.rows(own)), arma::ones(rows.size())};
    guess_variance(readings, times(), 0, finest_scatter);
    noise[sensor] = std::max(noise[sensor], std::sqrt(readings.variance));
  }
}

std::vector<Sensor> AidingFixes::sensors() const {
  using enum Quantity;
  return {{chart ? std::vector{latitude, longitude} : std::vector{x, y}, arma::ones(2)},
          {{z}, arma::ones(1)},
          {{vx, vy}, arma::ones(2)}};
}

arma::uvec busiest_steps(const AidingFixes& fixes, const ImuRows& rows, double clock_offset,
                         double interval, std::size_t most) {
  constexpr double jitter = 0.9;
  std::vector<arma::uword> steps;
  std::vector<double> manoeuvres{0};  // so far
  double last_fix = -HUGE_VAL;
  for (arma::uword k = 0; k < fixes.rows.size(); ++k) {
    const double time = fixes.times()[k];
    const double since = time - (steps.empty() ? -HUGE_VAL : fixes.times()[steps.back()]);
    const bool is_due =
        fixes.has_fix(k) ? time - last_fix >= jitter * interval : since >= 2 * interval;
    if (!is_due || !rows.covers(time + clock_offset)) continue;
    const double before = steps.empty() ? time : fixes.times()[steps.back()];
    const double change =
        arma::norm(fixes.rough.velocity_at(time) - fixes.rough.velocity_at(before));
    manoeuvres.push_back(manoeuvres.back() +
                         (fixes.has_fix(k) ? std::min(change, usual_acceleration) : 0));
    steps.push_back(k);
    if (fixes.has_fix(k)) last_fix = time;
  }
  const std::size_t count = std::min(most, steps.size());
  std::size_t best = 0;
  for (std::size_t first = 0; first + count <= steps.size(); ++first) {
    if (manoeuvres[first + count] - manoeuvres[first] > manoeuvres[best + count] - manoeuvres[best])
      best = first;
  }
  return {steps.data() + best, count};
}

AidedProblem::AidedProblem(const AidingFixes& fixes, const arma::uvec& steps, const Imu& imu,
                           const ImuModel& model, const std::optional<Quaternion>& attitude)
    : times_(fixes.times()(steps)),
      values_(fixes.values.cols(steps)),
      model_({.motion = Motion::inertial(imu, model),
              .sensors = fixes.sensors(),
              .frame = fixes.chart ? Frame::wgs84 : Frame::plane},
             {}, fixes.chart ? std::optional(fixes.chart->near()) : std::nullopt),
      problem_(model_, times_, values_) {
  problem_.facts = arma::repmat(problem_.facts, 1, steps.n_elem);
  for (std::size_t s = 0; const SensorSpan& span : model_.sensing().spans()) {
    for (arma::uword i = span.first; i < span.first + span.count; ++i)
      problem_.facts.row(span.variance(i)) =
          arma::square(fixes.noise[s] * fixes.shapes.row(i).eval().cols(steps));
    ++s;
  }
  // So wide that it tells nothing, and much quicker than a diffuse one.
  Prior& prior = problem_.prior;
  const double wait = std::max(fixes.rough.measured.front() - times_[0], 0.0);
  for (arma::uword i = 0; i < inertial_state::attitude; ++i) {
    prior.mean[i] = fixes.rough.states(i, steps[0]);
    prior.covariance(i, i) = std::pow(
        i % 2 == 1 ? airliner_speed : airliner_speed * (wait + 1) + 100 * fixes.noise.max(), 2);
    prior.diffuse[i] = false;
  }
  if (!attitude) return;
  constexpr double given_sd = 2 * std::numbers::pi / 180;
  put_attitude(*attitude, prior.mean.memptr());
  if (const ChartStates* earth = model_.earth())
    earth->turn_attitude(std::arg(earth->site_of(prior.mean.memptr()).east),
                         {prior.mean.memptr(), 1, 1, 0});
  prior.covariance(attitude_rows(), attitude_rows()) = std::pow(given_sd / 2, 2) * arma::eye(4, 4);
  prior.diffuse.clear();
}

void AidedProblem::hold_lever_arm(const arma::vec3& along) {
  constexpr double sliver = 1e-6;
  const arma::span own(inertial_state::lever_arm, inertial_state::lever_arm + 2);
  arma::mat& covariance = problem_.prior.covariance;
  covariance(own, own) =
      covariance(own.a, own.a) * (arma::eye(3, 3) - (1 - sliver) * along * along.t());
}

}  // namespace twofilter::detail
