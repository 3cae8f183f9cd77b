#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "stream/stream.hpp"
#include "system/traps.hpp"
#include "tracks/charts.hpp"
#include "tracks/limits.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace {

std::string note_on_options(const TrackOptions& options) {
  std::string unused;
  for (const auto& [is_set, option] :
       {std::pair{options.every.has_value(), "`every`"},
        {options.method == Method::equivalent, "`method`"},
        {options.tolerance != TrackOptions().tolerance, "`tolerance`"}}) {
    if (is_set) unused += detail::text(unused.empty() ? "" : ", ", option);
  }
  if (unused.empty()) return {};
  return "a stream gives one estimate for each fix, by the likelihood form and to within 1e-4 "
         "deviations, and so passes over " +
         unused;
}

TimedModel track_model(std::size_t axes, const TrackOptions& options, bool robust) {
  if (!options.process_noise || !options.measurement_noise) {
    throw ModelError("process_noise", {},
                     "and measurement_noise must be given, since a stream cannot fit them");
  }
  if (options.geographic && axes < 2)
    throw ModelError("axes", {}, "must be 2 or 3 for a geographic track");
  detail::check_positive("measurement_noise", *options.measurement_noise);
  detail::check_not_negative("slow_error", options.slow_error.value_or(0));
  const Motion motion =
      Motion::of_kind(options.motion, axes, *options.process_noise, options.time_constant);
  std::vector<Quantity> measures{Quantity::x, Quantity::y, Quantity::z};
  measures.resize(axes);
  return {motion,
          {{.measures = measures,
            .sd = *options.measurement_noise * arma::ones(axes),
            .robust = robust}}};
}

std::uint64_t fingerprint_of(const TimedModel& model, bool geographic) {
  const Motion& motion = model.motion;
  detail::Fingerprint print;
  print.add_all(std::array{static_cast<double>(motion.kind()), motion.density(),
                           motion.time_constant(), geographic ? 1.0 : 0.0});
  print.add_all(model.sensors[0].sd);
  return print.value();
}

}  // namespace

class FixedLagTrackSmoother::Impl {
 public:
  Impl(const TimedModel& model, const TrackOptions& options, Lag lag)
      : planar_(std::make_shared<detail::StepModel>(model), lag, detail::Allowance::unlimited),
        geographic_(options.geographic),
        doubts_fixes_(options.geographic && options.robust),
        slow_error_(options.slow_error.value_or(0)),
        axes_(model.motion.axes()),
        stride_(model.motion.states_per_axis()),
        note_(note_on_options(options)),
        fingerprint_(fingerprint_of(model, geographic_)),
        robust_(model.sensors[0].robust) {}

  [[nodiscard]] std::uint64_t fingerprint() const { return fingerprint_; }
  [[nodiscard]] bool is_robust() const { return robust_; }

  void for_each_part(detail::Archive& visit) {
    planar_.for_each_part(visit);
    visit(charts_, latest_);
    matured_.for_each_part(visit, axes_ * std::min<arma::uword>(stride_, 2));
    if (visit.has_more()) visit(last_fix_[0], last_fix_[1], was_stale_);
  }

  [[nodiscard]] std::span<const TimedEstimate> matured() const { return matured_.get(); }

  [[nodiscard]] double log_likelihood() const { return planar_.line().log_likelihood(); }

  [[nodiscard]] bool is_fix(const arma::vec& position) const {
    if (position.n_elem != axes_)
      throw DataError("position", {}, detail::text("must have ", axes_, " entries"));
    return detail::is_position(position[0], position[axes_ > 1 ? 1 : 0], geographic_);
  }

  [[nodiscard]] bool is_fix(double time, const arma::vec& position) const {
    if (!is_fix(position)) return false;
    if (!doubts_fixes_) return true;
    if (position[0] == 0 && position[1] == 0)
      return detail::is_near_null(last_fix_[0], last_fix_[1]);
    if (position[0] != last_fix_[0] || position[1] != last_fix_[1] || stride_ < 2 ||
        !(time > latest_))
      return true;
    // With no later fix to tell, a repeat is stale only if the target was too fast to have stopped.
    constexpr double deviations = 3;
    const detail::Gaussian now = planar_.ahead(planar_.latest_time());
    const double speed = std::hypot(now.mean[1], now.mean[stride_ + 1]) -
                         deviations * std::sqrt(now.covariance(1, 1));
    return speed <= detail::usual_acceleration * (time - latest_) && !(was_stale_ && speed > 0);
  }

  PushStatus push(double time, arma::vec position) {
    const std::size_t count = charts_.size();
    const bool has_fix = is_fix(time, position);
    const std::array given{position[0], position[axes_ > 1 ? 1 : 0]};
    if (!has_fix) {
      position.head(std::min<arma::uword>(axes_, 2)).fill(arma::datum::nan);
    } else if (geographic_) {
      position.head(2) =
          charts_.to_plane(time, position[0], position[1], time >= latest_).coordinates;
    }
    PushStatus status{};
    try {
      status = planar_.push(time, 0, 1, position, {});
    } catch (...) {
      charts_.truncate(count);
      throw;
    }
    // A wild fix is no place for the centre of a chart.
    if (status != PushStatus::accepted) charts_.truncate(count);
    if (status == PushStatus::too_old) return status;
    if (time > latest_) was_stale_ = !has_fix && given == last_fix_;
    if (has_fix && time >= latest_) last_fix_ = given;
    latest_ = std::max(latest_, time);
    publish();
    return status;
  }

  void flush() {
    planar_.flush();
    publish();
  }

 private:
  /// Not while it is much like the prior that stands in for none.
  [[nodiscard]] bool is_known(const TimedEstimate& estimate, arma::uword state) const {
    constexpr double share = 1e-3;
    const Prior* guess = planar_.line().guessed_start();
    return guess == nullptr ||
           estimate.covariance.at(state, state) < share * guess->covariance.at(state, state);
  }

  void publish() {
    const arma::uword size = axes_ * std::min<arma::uword>(stride_, 2);
    const auto state = [&](arma::uword i) { return i % axes_ * stride_ + i / axes_; };
    std::size_t count = 0;
    for (const TimedEstimate& planar : planar_.matured()) {
      TimedEstimate& estimate = matured_.draft(count++, size);
      estimate.time = planar.time;
      estimate.index = planar.index;
      estimate.outlier = planar.outlier;
      estimate.misfit = planar.misfit;
      estimate.note = planar.note.empty() ? note_ : planar.note;
      for (arma::uword i = 0; i < size; ++i) {
        const bool known = is_known(planar, state(i));
        estimate.mean[i] = known ? planar.mean[state(i)] : arma::datum::nan;
        for (arma::uword j = 0; j < size; ++j) {
          estimate.covariance.at(i, j) =
              known ? planar.covariance.at(state(i), state(j)) : arma::datum::nan;
        }
      }
      for (arma::uword i = 0; i < axes_; ++i)
        estimate.covariance.at(i, i) +=
            std::pow(slow_error_ * (geographic_ && i == 2 ? detail::height_error_factor : 1), 2);
      if (geographic_ && !charts_.empty()) {
        charts_.from_plane(planar.time, axes_, estimate.mean, estimate.covariance);
        charts_.forget_before(planar.time);
      }
    }
    matured_.publish(count);
  }

  detail::Stream planar_;
  bool geographic_;
  bool doubts_fixes_;
  double slow_error_;
  arma::uword axes_;
  arma::uword stride_;
  std::string note_;
  std::uint64_t fingerprint_;
  bool robust_;
  detail::Charts charts_;
  double latest_ = -HUGE_VAL;
  std::array<double, 2> last_fix_{arma::datum::nan, arma::datum::nan};
  bool was_stale_ = false;
  detail::Matured matured_;
};

FixedLagTrackSmoother::FixedLagTrackSmoother(std::size_t axes, const TrackOptions& options, Lag lag)
    : FixedLagTrackSmoother(axes, options, lag, false) {}
FixedLagTrackSmoother::FixedLagTrackSmoother(std::size_t axes, const TrackOptions& options, Lag lag,
                                             bool robust)
    : impl_(detail::without_traps([&] {
        return std::make_unique<Impl>(track_model(axes, options, robust), options, lag);
      })) {}
FixedLagTrackSmoother::FixedLagTrackSmoother(const FixedLagTrackSmoother& other)
    : impl_(other.impl_ ? std::make_unique<Impl>(*other.impl_) : nullptr) {}
FixedLagTrackSmoother& FixedLagTrackSmoother::operator=(const FixedLagTrackSmoother& other) {
  return *this = FixedLagTrackSmoother(other);
}
FixedLagTrackSmoother::FixedLagTrackSmoother(FixedLagTrackSmoother&& other) noexcept = default;
FixedLagTrackSmoother& FixedLagTrackSmoother::operator=(FixedLagTrackSmoother&& other) noexcept =
    default;
FixedLagTrackSmoother::~FixedLagTrackSmoother() = default;

std::vector<std::byte> FixedLagTrackSmoother::save() const {
  const detail::WithoutTraps held;
  auto archive = detail::Archive::for_writing(detail::StreamKind::track, impl_->fingerprint());
  bool robust = impl_->is_robust();
  archive(robust);
  Impl(*impl_).for_each_part(archive);
  return archive.finish();
}

FixedLagTrackSmoother FixedLagTrackSmoother::restore(std::size_t axes, const TrackOptions& options,
                                                     std::span<const std::byte> bytes) {
  const detail::WithoutTraps held;
  auto archive = detail::Archive::for_reading(
      bytes, detail::StreamKind::track,
      fingerprint_of(track_model(axes, options, false), options.geographic));
  bool robust = false;
  archive(robust);
  FixedLagTrackSmoother stream(axes, options, Lag::steps(0), robust);
  stream.impl_->for_each_part(archive);
  archive.require_end();
  return stream;
}

bool FixedLagTrackSmoother::is_fix(const arma::vec& position) const {
  const detail::WithoutTraps held;
  return impl_->is_fix(position);
}
bool FixedLagTrackSmoother::is_fix(double time, const arma::vec& position) const {
  const detail::WithoutTraps held;
  return impl_->is_fix(time, position);
}
PushStatus FixedLagTrackSmoother::push(double time, const arma::vec& position) {
  const detail::WithoutTraps held;
  return impl_->push(time, position);
}
double FixedLagTrackSmoother::log_likelihood() const {
  const detail::WithoutTraps held;
  return impl_->log_likelihood();
}
void FixedLagTrackSmoother::flush() {
  const detail::WithoutTraps held;
  impl_->flush();
}
std::span<const TimedEstimate> FixedLagTrackSmoother::matured() const { return impl_->matured(); }

}  // namespace twofilter
