#include "arrays.hpp"

#include <fmt/format.h>

namespace twofilter::python {
namespace {

arma::uword extent(const Array& array, int axis) {
  return axis < array.ndim() ? static_cast<arma::uword>(array.shape(axis)) : 1;
}

Array to_doubles(const py::handle& value, const std::string& field) {
  if (py::type::handle_of(value).is(py::type::handle_of(Array())) && Array::check_(value))
    return py::reinterpret_borrow<Array>(value);
  return py::module_::import("twofilter._arrays").attr("to_doubles")(value, field).cast<Array>();
}

}  // namespace

Array to_array(const py::handle& value, const std::string& field, int least, int most) {
  Array array = to_doubles(value, field);
  if (array.ndim() >= least && array.ndim() <= most) return array;
  throw py::value_error(fmt::format("{}: has {} dimensions, but needs {}", field, array.ndim(),
                                    array.ndim() < least ? least : most));
}

arma::vec to_vector(const py::handle& value, const std::string& field) {
  if (value.is_none()) return {};
  const Array array = to_array(value, field, 0, 1);
  return {array.data(), extent(array, 0)};
}

arma::mat to_matrix(const py::handle& value, const std::string& field) {
  if (value.is_none()) return {};
  const Array array = to_array(value, field, 0, 2);
  if (array.ndim() == 1) return {array.data(), 1, extent(array, 0)};
  return arma::mat(array.data(), extent(array, 1), extent(array, 0)).t();
}

arma::cube to_cube(const Array& matrices) {
  arma::cube cube(extent(matrices, 1), extent(matrices, 2), extent(matrices, 0), arma::fill::none);
  const double* value = matrices.data();
  for (arma::uword k = 0; k < cube.n_slices; ++k) {
    for (arma::uword i = 0; i < cube.n_rows; ++i) {
      for (arma::uword j = 0; j < cube.n_cols; ++j) cube.at(i, j, k) = *value++;
    }
  }
  return cube;
}

arma::mat to_series(const py::handle& value, const std::string& field) {
  const Array array = to_array(value, field, 1, 2);
  return {array.data(), extent(array, 1), extent(array, 0)};
}

arma::vec Borrowed::vector(const py::handle& value, const std::string& field) {
  const Array& array = arrays_.emplace_back(to_array(value, field, 0, 1));
  return {const_cast<double*>(array.data()), extent(array, 0), false, false};
}

arma::mat Borrowed::series(const py::handle& value, const std::string& field) {
  const Array& array = arrays_.emplace_back(to_array(value, field, 1, 2));
  return {const_cast<double*>(array.data()), extent(array, 1), extent(array, 0), false, false};
}

py::array from_vector(const arma::vec& vector, const py::handle& owner) {
  return from_values(vector.memptr(), vector.n_elem, owner);
}

py::array from_series(const arma::mat& series, const py::handle& owner) {
  constexpr arma::uword size = sizeof(double);
  return py::array_t<double>({series.n_cols, series.n_rows}, {size * series.n_rows, size},
                             series.memptr(), owner);
}

py::array from_matrix(const arma::mat& matrix, const py::handle& owner) {
  return from_series(matrix, owner).attr("T");
}

py::array from_cube(const arma::cube& matrices, const py::handle& owner) {
  constexpr arma::uword size = sizeof(double);
  return py::array_t<double>({matrices.n_slices, matrices.n_rows, matrices.n_cols},
                             {size * matrices.n_elem_slice, size, size * matrices.n_rows},
                             matrices.memptr(), owner);
}

bool signal_has_raised() {
  const py::gil_scoped_acquire lock;
  return PyErr_CheckSignals() != 0;
}

py::capsule owner_of(std::shared_ptr<const void> memory) {
  using Pointer = std::shared_ptr<const void>;
  return {std::make_unique<Pointer>(std::move(memory)).release(),
          [](void* held) { const std::unique_ptr<Pointer> freed(static_cast<Pointer*>(held)); }};
}

}  // namespace twofilter::python
