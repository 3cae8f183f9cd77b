/// @file
/// The C interface for users of Eigen, in C++17 and without exceptions or Armadillo. It takes any
/// matrix or expression of doubles, in either order of storage. Measurements and means have one
/// column for each step.
#pragma once

#include <twofilter/twofilter.h>

#include <Eigen/Core>
#include <utility>

/// Calls of the C interface that take and give Eigen's types.
namespace twofilter::eigen {

template <class Kind>
class Into;

/// Owns a handle, as in `Handle<twofilter_stream>`. It can be moved, but not copied.
template <class Kind>
class Handle {
 public:
  /// Takes one over. By default it holds none.
  explicit Handle(Kind* handle) : handle_(handle) {}
  /// @cond
  Handle() = default;
  Handle(Handle&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  Handle& operator=(Handle&& other) noexcept {
    Handle taken(std::move(other));
    std::swap(handle_, taken.handle_);
    return *this;
  }
  ~Handle() { dispose(handle_); }
  /// @endcond

  /// For the C functions.
  [[nodiscard]] Kind* get() const { return handle_; }
  /// Whether it holds one.
  explicit operator bool() const { return handle_ != nullptr; }

 private:
  friend class Into<Kind>;
  static void dispose(twofilter_options* handle) { twofilter_options_free(handle); }
  static void dispose(twofilter_result* handle) { twofilter_result_free(handle); }
  static void dispose(twofilter_model* handle) { twofilter_model_free(handle); }
  static void dispose(twofilter_stream* handle) { twofilter_stream_free(handle); }
  static void dispose(twofilter_gate* handle) { twofilter_gate_free(handle); }
  static void dispose(unsigned char* bytes) { twofilter_bytes_free(bytes); }

  Kind* handle_ = nullptr;
};

/// Lets a C function fill a Handle: `twofilter_options_new(Into(options))`. The next call of the
/// same expression can use it. After a failure the handle is as it was.
template <class Kind>
class Into {
 public:
  /// The handle must outlast it.
  explicit Into(Handle<Kind>& handle) : place_(handle.handle_), old_(place_) {}
  /// @cond
  Into(const Into&) = delete;
  Into& operator=(const Into&) = delete;
  ~Into() {
    if (place_ != old_) Handle<Kind>::dispose(old_);
  }
  operator Kind**() { return &place_; }
  /// @endcond

 private:
  Kind*& place_;
  Kind* old_;
};

/// A matrix as the C interface has it.
using ByRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
/// A matrix or a vector within a result, which must outlast it.
using View = Eigen::Map<const Eigen::MatrixXd>;

/// Sets a part of a model. Matrices for each step go one below the other.
template <class Matrix>
twofilter_status set(twofilter_model* model, const char* name,
                     const Eigen::DenseBase<Matrix>& values) {
  const ByRows plain = values.derived().matrix();
  return twofilter_model_set(model, name, plain.data(), plain.size());
}

/// Sets an option or a fact.
template <class Matrix>
twofilter_status set(twofilter_options* options, const char* name,
                     const Eigen::DenseBase<Matrix>& values) {
  const ByRows plain = values.derived().matrix();
  return twofilter_options_set(options, name, plain.data(), plain.size());
}

/// As twofilter_model_add_sensor().
inline twofilter_status add_sensor(twofilter_model* model, const char* measures,
                                   const Eigen::Ref<const Eigen::VectorXd>& sd,
                                   const twofilter_options* options = nullptr) {
  return twofilter_model_add_sensor(model, measures, sd.data(), sd.size(), options);
}

/// As twofilter_smooth(). The times are empty for a model of matrices. Too few or too many count as
/// none.
inline twofilter_status smooth(const twofilter_model* model,
                               const Eigen::Ref<const Eigen::VectorXd>& times,
                               const Eigen::MatrixXd& measurements,
                               Handle<twofilter_result>& result,
                               const twofilter_options* options = nullptr) {
  return twofilter_smooth(model, times.size() == measurements.cols() ? times.data() : nullptr,
                          measurements.data(), measurements.cols(), measurements.rows(), options,
                          Into(result));
}

/// As twofilter_stream_push().
inline twofilter_status push(twofilter_stream* stream, double time, size_t sensor,
                             const Eigen::Ref<const Eigen::VectorXd>& values,
                             Handle<twofilter_result>& matured,
                             const twofilter_options* facts = nullptr) {
  return twofilter_stream_push(stream, time, sensor, values.data(), values.size(), facts,
                               Into(matured));
}

/// As twofilter_gate_score().
inline twofilter_status score(const twofilter_gate* gate,
                              const Eigen::Ref<const Eigen::VectorXd>& plot,
                              double* squared_distance, double* log_likelihood = nullptr) {
  return twofilter_gate_score(gate, plot.data(), plot.size(), squared_distance, log_likelihood);
}

/// One array of a result, with so many rows: `view(result, "mean", states)` has a column for each
/// step. It is empty if there is no such array, or if its entries do not fill such columns.
inline View view(const twofilter_result* result, const char* name, Eigen::Index rows = 1) {
  const double* values = nullptr;
  size_t count = 0;
  const bool fits = twofilter_result_values(result, name, &values, &count) == TWOFILTER_OK &&
                    rows > 0 && count % rows == 0;
  return fits ? View(values, rows, static_cast<Eigen::Index>(count) / rows) : View(nullptr, 0, 0);
}

/// The covariance of one step or estimate. It is empty if there is none.
inline View covariance(const twofilter_result* result, Eigen::Index states, Eigen::Index step = 0) {
  const View all = view(result, "covariance", states * states);
  return step >= 0 && step < all.cols() ? View(all.col(step).data(), states, states)
                                        : View(nullptr, 0, 0);
}

}  // namespace twofilter::eigen
