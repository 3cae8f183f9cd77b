#include "checks/text.hpp"
#include "linear/decorrelate.hpp"
#include "linear/tasks.hpp"
#include "linear/unused_rows.hpp"
#include "model/covariance.hpp"
#include "recursions/exact_measurements.hpp"
#include "stream/matured.hpp"

namespace twofilter {

class FixedLagStepSmoother::Impl {
 public:
  Impl(const Model& model, std::size_t lag)
      : steps_(listed_steps(model)),
        gaps_(detail::required_gaps(model.measurement, steps_.value_or(2))),
        model_(detail::with_unused_rows_filled(model, gaps_).value_or(model)),
        lag_(lag),
        block_(detail::find_blocks(model_, gaps_, false)[0]),
        scalars_(model_.measurement, block_),
        layout_{static_cast<int>(block_.states.n_elem), static_cast<int>(block_.components.n_elem)},
        record_(layout_.input_size()) {
    if (!block_.diffuse.empty())
      throw ModelError("prior.diffuse", {}, "a fixed lag needs a proper prior");
    // Nothing can be run again, so the precision is generous from the start.
    const arma::vec variances = model_.prior.covariance.diag();
    constexpr double most_for_extended = 1e18;  // it leaves ten digits of a deviation
    const bool vast =
        variances.max() > most_for_extended * model_.measurement.noise.covariance(0).diag().min();
    window_ = detail::Window::make(
        layout_.states, vast ? kernel::Precision::quadruple : kernel::Precision::extended,
        block_.exact);
  }

  void push(const arma::vec& measurement) {
    if (measurement.n_elem != block_.components.n_elem) {
      throw DataError("measurements", pushed_,
                      detail::text("has ", measurement.n_elem, " components, but must have ",
                                   block_.components.n_elem));
    }
    if (measurement.has_inf())
      throw DataError("measurements", pushed_, "is infinite; a missing value is NaN");
    if (pushed_ == steps_)
      throw DataError("measurements", pushed_,
                      detail::text("the model has only ", *steps_, " steps"));
    for (arma::uword i = 0; i < measurement.n_elem; ++i) {
      if (std::isnan(measurement[i]) || !std::isnan(gaps_.at(i, steps_ ? pushed_ : 0))) continue;
      throw DataError("measurements", pushed_,
                      detail::text("component ", i, " is present, but the model has a NaN for it"));
    }
    put_transition();
    const detail::Scalars& scalars = scalars_.at(pushed_, measurement.memptr());
    scalars.put(layout_, record_.data(), 1);
    try {
      window_->append(record_.data(), static_cast<int>(scalars.values.n_elem));
      mature(pending_ + 1 > lag_ ? 1 : 0, pushed_ - pending_);
    } catch (const kernel::Contradiction& at) {
      throw detail::contradiction(pushed_, scalars.components[at.scalar], at.size);
    } catch (const MethodError& error) {
      window_->truncate(pending_);
      throw MethodError(error.field(), pushed_, error.cause());
    }
    ++pushed_;
    pending_ = std::min(pending_ + 1, lag_);
  }

  void flush() {
    mature(pending_, pushed_ - pending_);
    pending_ = 0;
  }

  [[nodiscard]] TimedEstimate filtered() const {
    if (pushed_ == 0) throw DataError("measurements", {}, "there are none yet");
    TimedEstimate estimate{static_cast<double>(pushed_ - 1), pushed_ - 1,
                           arma::zeros(layout_.states),
                           arma::zeros(layout_.states, layout_.states)};
    window_->filtered(detail::block_of(estimate));
    return estimate;
  }

  [[nodiscard]] std::span<const TimedEstimate> matured() const { return matured_.get(); }
  [[nodiscard]] double log_likelihood() const { return window_->log_likelihood(); }

 private:
  void put_transition() {
    const arma::uword n = layout_.states;
    const Equation& equation = model_.transition;
    if (pushed_ == 0) {
      detail::put_transition(
          layout_, arma::zeros(n, n),
          detail::triangular_factor(model_.prior.covariance, {"prior.covariance"}),
          model_.prior.mean, record_.data());
    } else if (pushed_ == 1 || steps_) {
      const std::size_t k = pushed_ - 1;
      detail::put_transition(layout_, equation.matrix.at(k),
                             detail::triangular_factor(equation.noise, k, "transition.noise"),
                             equation.offset.at(k, n), record_.data());
    }
  }

  void mature(std::size_t count, std::size_t first_step) {
    for (std::size_t i = 0; i < count; ++i) {
      TimedEstimate& estimate = matured_.draft(i, layout_.states);
      estimate.index = first_step + i;
      estimate.time = static_cast<double>(estimate.index);
      window_->smoothed(i, detail::block_of(estimate));
    }
    for (std::size_t i = 0; i < count; ++i) window_->pop_front();
    matured_.publish(count);
  }

  std::optional<std::size_t> steps_;
  arma::mat gaps_;
  Model model_;
  std::size_t lag_;
  detail::Block block_;
  detail::Decorrelator scalars_;
  kernel::Layout layout_;
  std::vector<double> record_;
  std::unique_ptr<detail::Window> window_;
  detail::Matured matured_;
  std::size_t pushed_ = 0;
  std::size_t pending_ = 0;
};

FixedLagStepSmoother::FixedLagStepSmoother(const Model& model, std::size_t lag)
    : impl_(std::make_unique<Impl>(model, lag)) {}
FixedLagStepSmoother::FixedLagStepSmoother(FixedLagStepSmoother&& other) noexcept = default;
FixedLagStepSmoother& FixedLagStepSmoother::operator=(FixedLagStepSmoother&& other) noexcept =
    default;
FixedLagStepSmoother::~FixedLagStepSmoother() = default;

void FixedLagStepSmoother::push(const arma::vec& measurement) { impl_->push(measurement); }
void FixedLagStepSmoother::flush() { impl_->flush(); }
std::span<const TimedEstimate> FixedLagStepSmoother::matured() const { return impl_->matured(); }
TimedEstimate FixedLagStepSmoother::filtered() const { return impl_->filtered(); }
double FixedLagStepSmoother::log_likelihood() const { return impl_->log_likelihood(); }

}  // namespace twofilter
