/// @file
/// The C interface for users of Eigen, in C++17 and without exceptions or Armadillo. It takes any
/// matrix or expression of doubles, in either order of storage. Measurements and means have one
/// column for each step.
#pragma once

#include <twofilter/twofilter.h>

#include <Eigen/Core>
#include <memory>

/// Calls of the C interface that take and give Eigen's types.
namespace twofilter::eigen {

/// Frees any handle of the C interface.
struct Free {
  /// @cond
  void operator()(twofilter_options* handle) const { twofilter_options_free(handle); }
  void operator()(twofilter_result* handle) const { twofilter_result_free(handle); }
  void operator()(twofilter_model* handle) const { twofilter_model_free(handle); }
  void operator()(twofilter_stream* handle) const { twofilter_stream_free(handle); }
  void operator()(twofilter_gate* handle) const { twofilter_gate_free(handle); }
  void operator()(unsigned char* bytes) const { twofilter_bytes_free(bytes); }
  /// @endcond
};

/// Owns a handle, as in `Handle<twofilter_stream>`.
template <class Kind>
using Handle = std::unique_ptr<Kind, Free>;

/// Lets a C function fill a Handle: `twofilter_options_new(Into(options))`. After a failure the
/// handle is as it was.
template <class Kind>
class Into {
 public:
  /// The handle must outlast it.
  explicit Into(Handle<Kind>& handle) : handle_(handle) {}
  /// @cond
  Into(const Into&) = delete;
  Into& operator=(const Into&) = delete;
  ~Into() {
    if (made_ != nullptr) handle_.reset(made_);
  }
  operator Kind**() { return &made_; }
  /// @endcond

 private:
  Handle<Kind>& handle_;
  Kind* made_ = nullptr;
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
