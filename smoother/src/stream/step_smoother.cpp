#include "checks/text.hpp"
#include "linear/decorrelate.hpp"
#include "linear/tasks.hpp"
#include "linear/unused_rows.hpp"
#include "model/covariance.hpp"
#include "recursions/exact_measurements.hpp"
#include "stream/cloned.hpp"
#include "stream/matured.hpp"
#include "stream/ring.hpp"
#include "stream/window.hpp"

namespace twofilter {
namespace detail {

/// It never changes, so copies of a stream share it.
struct StepModel {
  explicit StepModel(const Model& given)
      : steps(listed_steps(given)),
        gaps(detail::required_gaps(given.measurement, steps.value_or(2))),
        model(detail::with_unused_rows_filled(given, gaps).value_or(given)),
        block(detail::find_blocks(model, gaps, false)[0]) {
    if (!block.diffuse.empty())
      throw ModelError("prior.diffuse", {}, "a fixed lag needs a proper prior");
  }

  [[nodiscard]] std::uint64_t fingerprint() const {
    detail::Fingerprint print;
    print.add_all(model.prior.mean);
    print.add_all(model.prior.covariance);
    for (const Equation* equation : {&model.transition, &model.measurement}) {
      print.add_all(equation->matrix.values());
      print.add_all(equation->noise.given().values());
      print.add(equation->noise.is_factor() ? 1.0 : 0.0);
      print.add_all(equation->offset.values());
    }
    return print.value();
  }

  /// Nothing can be run again, so the precision is generous from the start.
  [[nodiscard]] kernel::Precision precision() const {
    constexpr double most_for_extended = 1e18;  // it leaves ten digits of a deviation
    const bool vast = model.prior.covariance.diag().max() >
                      most_for_extended * model.measurement.noise.covariance(0).diag().min();
    return vast ? kernel::Precision::quadruple : kernel::Precision::extended;
  }

  std::optional<std::size_t> steps;
  arma::mat gaps;
  Model model;
  detail::Block block;
};

}  // namespace detail

namespace {

using detail::StepModel;

detail::EstimateTarget whole_of(TimedEstimate& estimate) {
  return {estimate.mean.memptr(), estimate.covariance.memptr(), estimate.mean.n_elem};
}

}  // namespace

class FixedLagStepSmoother::Impl {
 public:
  Impl(const Model& model, std::size_t lag)
      : setup_(std::make_shared<StepModel>(model)),
        lag_(lag),
        scalars_(setup_->model.measurement, setup_->block),
        layout_{static_cast<int>(setup_->block.states.n_elem),
                static_cast<int>(setup_->block.components.n_elem)},
        record_(layout_.input_size()),
        window_(detail::Window::make(layout_.states, setup_->precision(), setup_->block.exact)) {}

  [[nodiscard]] std::uint64_t fingerprint() const { return setup_->fingerprint(); }

  void push(const arma::vec& measurement) {
    const std::size_t pending = pending_.size();
    try {
      append(measurement);
      mature(pending + 1 > lag_ ? 1 : 0);
    } catch (const MethodError& error) {
      window_->truncate(pending);
      pushed_ -= pending_.size() - pending;
      pending_.truncate(pending);
      throw MethodError(error.field(), pushed_, error.cause());
    }
  }

  void flush() { mature(pending_.size()); }

  void for_each_part(detail::Archive& visit) {
    std::size_t matured = pushed_ - pending_.size();
    visit(lag_, matured, *window_);
    if (visit.is_reading()) pushed_ = matured;
    arma::vec measurement(layout_.scalars);
    for (std::size_t i = 0, count = visit.length(pending_.size()); i < count; ++i) {
      visit(visit.is_reading() ? measurement : pending_[i]);
      if (!visit.is_reading()) continue;
      append(measurement);
      window_->restore_pivot();
    }
    matured_.for_each_part(visit, layout_.states);
  }

  [[nodiscard]] TimedEstimate filtered() const {
    if (pushed_ == 0) throw DataError("measurements", {}, "there are none yet");
    TimedEstimate estimate{static_cast<double>(pushed_ - 1), pushed_ - 1,
                           arma::zeros(layout_.states),
                           arma::zeros(layout_.states, layout_.states)};
    window_->filtered({}, whole_of(estimate));
    return estimate;
  }

  [[nodiscard]] std::span<const TimedEstimate> matured() const { return matured_.get(); }
  [[nodiscard]] double log_likelihood() const { return window_->log_likelihood(); }

 private:
  void check(const arma::vec& measurement) const {
    const std::optional<std::size_t> steps = setup_->steps;
    if (measurement.n_elem != setup_->block.components.n_elem) {
      throw DataError(
          "measurements", pushed_,
          detail::text("has ", measurement.n_elem, " components, but must have ", layout_.scalars));
    }
    if (measurement.has_inf())
      throw DataError("measurements", pushed_, "is infinite; a missing value is NaN");
    if (steps && pushed_ >= *steps)
      throw DataError("measurements", pushed_,
                      detail::text("the model has only ", *steps, " steps"));
    for (arma::uword i = 0; i < measurement.n_elem; ++i) {
      if (std::isnan(measurement[i]) || !std::isnan(setup_->gaps.at(i, steps ? pushed_ : 0)))
        continue;
      throw DataError("measurements", pushed_,
                      detail::text("component ", i, " is present, but the model has a NaN for it"));
    }
  }

  void append(const arma::vec& measurement) {
    check(measurement);
    put_transition();
    const detail::Scalars& scalars = scalars_.at(pushed_, measurement.memptr());
    scalars.put(layout_, record_.data(), 1);
    try {
      window_->append(record_.data(), static_cast<int>(scalars.values.n_elem));
    } catch (const kernel::Contradiction& at) {
      throw detail::contradiction(pushed_, scalars.components[at.scalar], at.size);
    }
    pending_.push_back(measurement);
    ++pushed_;
  }

  void put_transition() {
    const arma::uword n = layout_.states;
    const Model& model = setup_->model;
    const Equation& equation = model.transition;
    if (pushed_ == 0) {
      put(arma::zeros(n, n),
          detail::triangular_factor(model.prior.covariance, {"prior.covariance"}),
          model.prior.mean);
    } else if (!has_constant_transition_) {
      const std::size_t k = pushed_ - 1;
      put(equation.matrix.at(k), detail::triangular_factor(equation.noise, k, "transition.noise"),
          equation.offset.at(k, n));
      has_constant_transition_ = !setup_->steps;
    }
  }

  void put(const arma::mat& matrix, const arma::mat& factor, const arma::vec& offset) {
    for (int i = 0, packed = layout_.noise(); i < layout_.states; ++i) {
      for (int j = 0; j < layout_.states; ++j) record_[i * layout_.states + j] = matrix.at(i, j);
      for (int j = 0; j <= i; ++j) record_[packed++] = factor.at(i, j);
      record_[layout_.offset() + i] = offset[i];
    }
  }

  void mature(std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      TimedEstimate& estimate = matured_.draft(i, layout_.states);
      estimate.index = pushed_ - pending_.size() + i;
      estimate.time = static_cast<double>(estimate.index);
      window_->smoothed(i, whole_of(estimate));
    }
    for (std::size_t i = 0; i < count; ++i) {
      window_->pop_front();
      pending_.pop_front();
    }
    matured_.publish(count);
  }

  std::shared_ptr<const StepModel> setup_;
  std::size_t lag_;
  detail::Decorrelator scalars_;
  kernel::Layout layout_;
  std::vector<double> record_;
  bool has_constant_transition_ = false;  // in the record
  detail::Cloned<detail::Window> window_;
  detail::Ring<arma::vec> pending_;
  detail::Matured matured_;
  std::size_t pushed_ = 0;
};

FixedLagStepSmoother::FixedLagStepSmoother(const Model& model, std::size_t lag)
    : impl_(std::make_unique<Impl>(model, lag)) {}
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
  auto archive = detail::Archive::for_writing(detail::StreamKind::steps, impl_->fingerprint());
  Impl(*impl_).for_each_part(archive);
  return archive.finish();
}

FixedLagStepSmoother FixedLagStepSmoother::restore(const Model& model,
                                                   std::span<const std::byte> bytes) {
  FixedLagStepSmoother stream(model, 0);
  auto archive =
      detail::Archive::for_reading(bytes, detail::StreamKind::steps, stream.impl_->fingerprint());
  stream.impl_->for_each_part(archive);
  archive.require_end();
  return stream;
}

void FixedLagStepSmoother::push(const arma::vec& measurement) { impl_->push(measurement); }
void FixedLagStepSmoother::flush() { impl_->flush(); }
std::span<const TimedEstimate> FixedLagStepSmoother::matured() const { return impl_->matured(); }
TimedEstimate FixedLagStepSmoother::filtered() const { return impl_->filtered(); }
double FixedLagStepSmoother::log_likelihood() const { return impl_->log_likelihood(); }

}  // namespace twofilter
