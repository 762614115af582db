// Copies between NumPy arrays and vectors.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <cstring>
#include <stdexcept>
#include <vector>

namespace octo::bindings {

namespace py = pybind11;
using namespace pybind11::literals;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::vector<T> to_vector(const Array<T>& array) {
  return std::vector<T>(array.data(), array.data() + array.size());
}

template <class T>
Array<T> to_array(const std::vector<T>& values) {
  return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

// Rows are structs of floats.
template <class Row>
Array<float> to_matrix(const std::vector<Row>& rows) {
  Array<float> array({rows.size(), sizeof(Row) / sizeof(float)});
  if (!rows.empty()) std::memcpy(array.mutable_data(), rows.data(), rows.size() * sizeof(Row));
  return array;
}

template <class Row>
std::vector<Row> from_matrix(const Array<float>& array) {
  const auto bytes = static_cast<size_t>(array.nbytes());
  if (bytes % sizeof(Row) != 0) throw std::invalid_argument("the array has the wrong shape");
  std::vector<Row> rows(bytes / sizeof(Row));
  if (bytes > 0) std::memcpy(static_cast<void*>(rows.data()), array.data(), bytes);
  return rows;
}

template <class First, class... Others>
size_t common_size(const First& first, const Others&... others) {
  if (((others.size() != first.size()) || ...)) {
    throw std::invalid_argument("the arrays differ in length");
  }
  return static_cast<size_t>(first.size());
}

// Lets Ctrl-C through. Call it without the GIL.
inline void check_signals() {
  py::gil_scoped_acquire lock;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

void bind_earth(py::module_& module);
void bind_grids(py::module_& module);
void bind_settings(py::module_& module);
void bind_pass_result(py::module_& module);
void bind_labels(py::module_& module);
void bind_text(py::module_& module);
void bind_relocation(py::module_& module);
void bind_engine(py::module_& module);

}  // namespace octo::bindings
