// Formats columns of values as text, which is most of the work of writing a large file.
#include <pybind11/stl.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>
#include <string>
#include <tuple>

#include "bindings/arrays.hpp"

namespace octo::bindings {
namespace {

constexpr std::int64_t kNoTime = INT64_MIN;

class Text {
 public:
  const char* data() const { return bytes_.data(); }
  size_t size() const { return size_; }
  void clear() { size_ = 0; }

  void add(const char* bytes, size_t count) {
    std::memcpy(room(count), bytes, count), size_ += count;
  }
  void add(const std::string& word) { add(word.data(), word.size()); }

  void add(std::int64_t value) {
    char* start = room(24);
    size_ += static_cast<size_t>(std::to_chars(start, start + 24, value).ptr - start);
  }

  // As Python's `repr` gives it.
  void add(double value) {
    const double size = std::abs(value);
    // Most are rounded. With 15 digits or fewer, no shorter decimal gives the same number.
    const auto scaled =
        size >= 1e-4 && size < 1e6 ? static_cast<std::int64_t>(size * 1e8 + 0.5) : 0;
    if (static_cast<double>(scaled) / 1e8 == size) {
      if (std::signbit(value)) add("-", 1);
      add(scaled / 100'000'000), add(".", 1), add_digits(scaled % 100'000'000, 8);
      while (bytes_[size_ - 1] == '0' && bytes_[size_ - 2] != '.') --size_;
      return;
    }
#ifdef __cpp_lib_to_chars
    if (size < 1e6) {
      char* start = room(32);
      const auto form = size < 1e-4 ? std::chars_format::scientific : std::chars_format::fixed;
      size_ += static_cast<size_t>(std::to_chars(start, start + 32, value, form).ptr - start);
      return;
    }
#endif
    char* digits = PyOS_double_to_string(value, 'r', 0, Py_DTSF_ADD_DOT_0, nullptr);
    if (!digits) throw py::error_already_set();
    const std::string copy(digits);
    PyMem_Free(digits);
    add(copy);
  }

  void add(PyObject* value) {
    if (PyFloat_CheckExact(value)) return add(PyFloat_AS_DOUBLE(value));
    if (!PyUnicode_CheckExact(value)) return add(py::str(py::handle{value}).cast<std::string>());
    Py_ssize_t count;
    const char* bytes = PyUnicode_AsUTF8AndSize(value, &count);
    if (!bytes) throw py::error_already_set();
    add(bytes, static_cast<size_t>(count));
  }

  // ISO 8601, from microseconds since 1970.
  void add_time(std::int64_t time) {
    constexpr std::int64_t kDay = 86'400'000'000;
    const std::int64_t day = time / kDay - (time % kDay < 0), clock = time - day * kDay;
    if (day != day_) date_ = py::str(to_date_(day, "D")).cast<std::string>() + "T", day_ = day;
    add(date_), add_digits(clock / 3'600'000'000, 2), add(":", 1);
    add_digits(clock / 60'000'000 % 60, 2), add(":", 1), add_digits(clock / 1'000'000 % 60, 2);
    add(".", 1), add_digits(clock % 1'000'000, 6), add("Z", 1);
  }

 private:
  char* room(size_t count) {
    if (size_ + count >= bytes_.size()) bytes_.resize(2 * (size_ + count) + 64);
    return bytes_.data() + size_;
  }

  void add_digits(std::int64_t value, size_t count) {
    char* start = room(count);
    auto rest = static_cast<std::uint32_t>(value);
    for (size_t i = count; i-- > 0; rest /= 10) start[i] = static_cast<char>('0' + rest % 10);
    size_ += count;
  }

  std::string bytes_, date_;
  size_t size_ = 0;
  std::int64_t day_ = kNoTime;
  py::object to_date_ = py::module_::import("numpy").attr("datetime64");
};

using GivenField =
    std::tuple<std::string, std::optional<py::array>, std::string, std::optional<Array<bool>>>;

// Text around each row's value. A row without one, or that is not wanted, gets nothing.
class Field {
 public:
  Field(const GivenField& given, size_t rows)
      : start_(std::get<0>(given)), end_(std::get<2>(given)) {
    const auto require_rows = [&](const py::array& array) {
      if (array.ndim() != 1 || static_cast<size_t>(array.size()) != rows)
        throw std::invalid_argument("the columns differ in length");
    };
    if (const auto& when = std::get<3>(given)) require_rows(*when), when_ = when->data();
    if (const auto& values = std::get<1>(given)) {
      require_rows(*values);
      kind_ = values->dtype().kind(), stride_ = values->strides(0);
      values_ = static_cast<const char*>(values->data());
      if (kind_ != 'O' && (values->itemsize() != 8 || !std::strchr("fiM", kind_)))
        throw std::invalid_argument("a column must hold objects, or numbers or times of 64 bits");
    }
  }

  void write(size_t row, Text& text) const {
    if (when_ && !when_[row]) return;
    const auto around = [&](const auto& add) { text.add(start_), add(), text.add(end_); };
    if (kind_ == 0) {
      around([] {});
    } else if (kind_ == 'O') {
      if (auto* value = at<PyObject*>(row); value != Py_None) around([&] { text.add(value); });
    } else if (kind_ == 'f') {
      if (const auto value = at<double>(row); !std::isnan(value)) around([&] { text.add(value); });
    } else if (const auto value = at<std::int64_t>(row); value != kNoTime) {
      around([&] { kind_ == 'M' ? text.add_time(value) : text.add(value); });
    }
  }

 private:
  template <class T>
  T at(size_t row) const {
    T value;
    std::memcpy(&value, values_ + static_cast<py::ssize_t>(row) * stride_, sizeof value);
    return value;
  }

  std::string start_, end_;
  const bool* when_ = nullptr;
  const char* values_ = nullptr;
  py::ssize_t stride_ = 0;
  char kind_ = 0;
};

std::vector<Field> fields_of(const std::vector<GivenField>& given, size_t rows) {
  std::vector<Field> fields;
  for (const GivenField& own : given) fields.emplace_back(own, rows);
  return fields;
}

py::list format_rows(const std::vector<GivenField>& given, size_t count) {
  const std::vector<Field> fields = fields_of(given, count);
  py::list rows(count);
  Text text;
  for (size_t row = 0; row < count; ++row) {
    text.clear();
    for (const Field& field : fields) field.write(row, text);
    rows[row] = py::str(text.data(), text.size());
  }
  return rows;
}

using Section = std::pair<std::vector<GivenField>, Array<std::int64_t>>;

// Its buffer serves again, since fresh memory costs more than filling it.
class Formatter {
 public:
  py::bytes groups(const std::vector<Section>& sections) {
    std::vector<std::vector<Field>> fields;
    for (const auto& [given, bounds] : sections) {
      const std::int64_t *first = bounds.data(), *last = first + bounds.size();
      if (common_size(bounds, sections[0].second) == 0 || *first < 0 ||
          !std::is_sorted(first, last))
        throw std::invalid_argument("the bounds must ascend");
      fields.push_back(fields_of(given, static_cast<size_t>(last[-1])));
    }
    text_.clear();
    for (py::ssize_t group = 0; !fields.empty() && group + 1 < sections[0].second.size(); ++group) {
      for (size_t section = 0; section < fields.size(); ++section) {
        const std::int64_t* bounds = sections[section].second.data() + group;
        for (std::int64_t row = bounds[0]; row < bounds[1]; ++row) {
          for (const Field& field : fields[section]) field.write(static_cast<size_t>(row), text_);
        }
      }
    }
    return py::bytes(text_.data(), text_.size());
  }

 private:
  Text text_;
};

}  // namespace

void bind_text(py::module_& module) {
  module.def("format_rows", &format_rows, "fields"_a, "count"_a);
  py::class_<Formatter>(module, "Formatter")
      .def(py::init())
      .def("groups", &Formatter::groups, "sections"_a);
}

}  // namespace octo::bindings
