#include "bindings/arrays.hpp"

PYBIND11_MODULE(_core, module) {
  octo::bindings::bind_earth(module);
  octo::bindings::bind_grids(module);
  octo::bindings::bind_settings(module);
  octo::bindings::bind_pass_result(module);
  octo::bindings::bind_relocation(module);
  octo::bindings::bind_engine(module);
  octo::bindings::bind_labels(module);
  octo::bindings::bind_text(module);
}
