// NumPy arrays to and from Armadillo's. In Python the step comes first, and in Armadillo last.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <armadillo>
#include <memory>
#include <string>

#include "system/interruption.hpp"

namespace twofilter::python {

namespace py = pybind11;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

/// Real numbers with `least` to `most` dimensions. Masked values become NaN. Throws ValueError.
Array to_array(const py::handle& value, const std::string& field, int least, int most);

/// None is empty.
arma::vec to_vector(const py::handle& value, const std::string& field);
/// None is empty, and a number is 1 by 1.
arma::mat to_matrix(const py::handle& value, const std::string& field);
/// From (steps, rows, columns).
arma::cube to_cube(const Array& matrices);
/// From (steps, components), or from (steps,) if there is one.
arma::mat to_series(const py::handle& value, const std::string& field);

/// The same without a copy, to be read only. The arrays stay alive for as long as this does.
class Borrowed {
 public:
  arma::vec vector(const py::handle& value, const std::string& field);
  arma::mat series(const py::handle& value, const std::string& field);

 private:
  std::vector<Array> arrays_;
};

/// These share the memory, which `owner` keeps alive. Without an owner they copy it.
///
/// Each states its strides. pybind11 before 2.12 would work them out from a field that NumPy 2
/// moved.
template <class T>
py::array from_values(const T* values, std::size_t count, const py::handle& owner = {}) {
  return py::array_t<T>({count}, {sizeof(T)}, values, owner);
}
py::array from_vector(const arma::vec& vector, const py::handle& owner = {});
py::array from_series(const arma::mat& series, const py::handle& owner = {});
py::array from_matrix(const arma::mat& matrix, const py::handle& owner = {});
py::array from_cube(const arma::cube& matrices, const py::handle& owner = {});

py::capsule owner_of(std::shared_ptr<const void> memory);

/// Whether a signal's handler has raised an exception, as that of Ctrl-C does.
bool signal_has_raised();

/// Lets other Python threads run meanwhile, and a signal stop the work.
template <class Work>
auto unlocked(Work work) {
  try {
    const py::gil_scoped_release release;
    const detail::Interruption interruption(signal_has_raised);
    if constexpr (std::is_void_v<decltype(work())>) {
      work();
      interruption.throw_if_requested();
    } else {
      auto result = work();
      interruption.throw_if_requested();
      return result;
    }
  } catch (...) {
    if (PyErr_Occurred() != nullptr) throw py::error_already_set();
    throw;
  }
}

}  // namespace twofilter::python
