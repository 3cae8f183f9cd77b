#include "checks/text.hpp"
#include "linear/unused_rows.hpp"
#include "saving/fingerprints.hpp"
#include "stream/stream.hpp"
#include "system/traps.hpp"

namespace twofilter {

class FixedLagStepSmoother::Impl {
 public:
  Impl(const Model& given, std::size_t lag, bool robust)
      : steps_(listed_steps(given)),
        gaps_(std::make_shared<const arma::mat>(
            detail::required_gaps(given.measurement, steps_.value_or(2)))),
        stream_(compiled(given, *gaps_, robust), Lag::steps(lag), detail::Allowance::unlimited) {}

  [[nodiscard]] detail::Stream& stream() { return stream_; }

  void push(const arma::vec& measurement) {
    const std::size_t step = stream_.accepted();
    try {
      stream_.push(arrival_of(measurement, step));
    } catch (const MethodError& error) {
      throw MethodError(error.field(), step, error.cause());
    }
  }

  [[nodiscard]] TimedEstimate predict(std::size_t step) const {
    check_step("step", step);
    const auto time = static_cast<double>(step);
    if (time < stream_.latest_time())
      throw DataError("step", {}, detail::text("is ", step, ", which is before the latest"));
    return stream_.as_estimate(time, stream_.ahead(time));
  }

  [[nodiscard]] Gate gate() const {
    const std::size_t step = stream_.accepted();
    check_step("step", step);
    return stream_.gate(static_cast<double>(step), 0, {.covariance = noise_at(step)});
  }

  void read_format_1(detail::Archive& visit) {
    stream_.read_steps_of_format_1(visit, [&](std::size_t step) {
      arma::vec measurement(gaps_->n_rows);
      visit(measurement);
      return arrival_of(measurement, step);
    });
  }

 private:
  static std::shared_ptr<const detail::StepModel> compiled(const Model& given,
                                                           const arma::mat& gaps, bool robust) {
    Model model = detail::with_unused_rows_filled(given, gaps).value_or(given);
    detail::Block block = detail::find_blocks(model, gaps, false)[0];
    return std::make_shared<detail::StepModel>(std::move(model), std::move(block), robust);
  }

  [[nodiscard]] arma::mat noise_at(std::size_t step) const {
    return stream_.model().matrices()->measurement.noise.covariance(step);
  }

  void check_step(const char* field, std::size_t step) const {
    if (steps_ && step >= *steps_)
      throw DataError(field, step, detail::text("the model has only ", *steps_, " steps"));
  }

  [[nodiscard]] detail::Arrival arrival_of(const arma::vec& measurement, std::size_t step) const {
    if (measurement.n_elem != gaps_->n_rows) {
      throw DataError(
          "measurements", step,
          detail::text("has ", measurement.n_elem, " components, but must have ", gaps_->n_rows));
    }
    if (measurement.has_inf())
      throw DataError("measurements", step, "is infinite; a missing value is NaN");
    check_step("measurements", step);
    for (arma::uword i = 0; i < measurement.n_elem; ++i) {
      if (std::isnan(measurement[i]) || !std::isnan(gaps_->at(i, steps_ ? step : 0))) continue;
      throw DataError("measurements", step,
                      detail::text("component ", i, " is present, but the model has a NaN for it"));
    }
    detail::Arrival arrival{
        static_cast<double>(step),           step, 0, 1, {measurement.begin(), measurement.end()},
        detail::Numbers(detail::fact::noise)};
    const arma::mat noise = noise_at(step);
    arrival.facts.insert(arrival.facts.end(), noise.begin(), noise.end());
    return arrival;
  }

  std::optional<std::size_t> steps_;
  std::shared_ptr<const arma::mat> gaps_;
  detail::Stream stream_;
};

FixedLagStepSmoother::FixedLagStepSmoother(const Model& model, std::size_t lag)
    : FixedLagStepSmoother(model, lag, false) {}
FixedLagStepSmoother::FixedLagStepSmoother(const Model& model, std::size_t lag, bool robust)
    : impl_(detail::without_traps([&] { return std::make_unique<Impl>(model, lag, robust); })) {}
FixedLagStepSmoother::FixedLagStepSmoother(const FixedLagStepSmoother& other)
    : impl_(other.impl_ ? std::make_unique<Impl>(*other.impl_) : nullptr) {}
FixedLagStepSmoother& FixedLagStepSmoother::operator=(const FixedLagStepSmoother& other) {
  return *this = FixedLagStepSmoother(other);
}
FixedLagStepSmoother::FixedLagStepSmoother(FixedLagStepSmoother&& other) noexcept = default;
FixedLagStepSmoother& FixedLagStepSmoother::operator=(FixedLagStepSmoother&& other) noexcept =
    default;
FixedLagStepSmoother::~FixedLagStepSmoother() = default;

std::vector<std::byte> FixedLagStepSmoother::save() const {
  const detail::WithoutTraps held;
  detail::Stream copy = impl_->stream();
  auto archive =
      detail::Archive::for_writing(detail::StreamKind::steps, fingerprint_of(copy.model()));
  bool robust = copy.model().is_robust();
  archive(robust, copy);
  return archive.finish();
}

FixedLagStepSmoother FixedLagStepSmoother::restore(const Model& model,
                                                   std::span<const std::byte> bytes) {
  const detail::WithoutTraps held;
  FixedLagStepSmoother smoother(model, 0);
  auto archive = detail::Archive::for_reading(bytes, detail::StreamKind::steps,
                                              fingerprint_of(smoother.impl_->stream().model()));
  if (archive.format() == 1) {
    smoother.impl_->read_format_1(archive);
  } else {
    bool robust = false;
    archive(robust);
    if (robust) smoother = {model, 0, true};
    archive(smoother.impl_->stream());
  }
  archive.require_end();
  return smoother;
}

void FixedLagStepSmoother::push(const arma::vec& measurement) {
  const detail::WithoutTraps held;
  impl_->push(measurement);
}
void FixedLagStepSmoother::flush() {
  const detail::WithoutTraps held;
  impl_->stream().flush();
}
TimedEstimate FixedLagStepSmoother::predict(std::size_t step) const {
  const detail::WithoutTraps held;
  return impl_->predict(step);
}
Gate FixedLagStepSmoother::gate() const {
  const detail::WithoutTraps held;
  return impl_->gate();
}

std::span<const TimedEstimate> FixedLagStepSmoother::matured() const {
  return impl_->stream().matured();
}

TimedEstimate FixedLagStepSmoother::filtered() const {
  const detail::WithoutTraps held;
  return predict(static_cast<std::size_t>(impl_->stream().latest_time()));
}

double FixedLagStepSmoother::log_likelihood() const {
  const detail::WithoutTraps held;
  return impl_->stream().line().log_likelihood();
}

}  // namespace twofilter
