// The exceptions that twofilter throws. The library never prints and never aborts.
#pragma once

#include <cstddef>
#include <optional>
#include <stdexcept>
#include <string>

namespace twofilter {

/// Base of all errors. `what()` reads "<field> at step <step>: <cause>".
class Error : public std::runtime_error {
 public:
  /// From the three parts of its message.
  Error(const std::string& field, std::optional<std::size_t> step, const std::string& cause);

  /// What is at fault, named as in the model file: "transition.noise", "measurements", ...
  [[nodiscard]] const std::string& field() const noexcept { return field_; }
  /// The step at fault, counted from 0, if the fault lies in one step.
  [[nodiscard]] std::optional<std::size_t> step() const noexcept { return step_; }
  /// What is wrong with it.
  [[nodiscard]] const std::string& cause() const noexcept { return cause_; }

 private:
  std::string field_;
  std::optional<std::size_t> step_;
  std::string cause_;
};

/// The model or an option is malformed: a wrong shape, a NaN, a covariance that is none.
class ModelError : public Error {
 public:
  using Error::Error;
};

/// The measurements are malformed, contradict each other, or leave a diffuse state undetermined.
class DataError : public Error {
 public:
  using Error::Error;
};

/// The input is valid, but the requested method cannot give an accurate answer for it.
class MethodError : public Error {
 public:
  using Error::Error;
};

/// The sequence has no model of the form that was asked for.
class FormError : public Error {
 public:
  using Error::Error;
};

}  // namespace twofilter
