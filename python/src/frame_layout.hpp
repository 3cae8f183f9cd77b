// What the columns of a data frame mean, by the same rules as the program's tables.
#pragma once

#include "module.hpp"
#include "tables/fix_table.hpp"

namespace twofilter::python {

using Texts = std::vector<std::string>;

struct FrameLayout {
  app::Header header;
  app::TableOptions options;
  /// Of a sample. Unless that tells of the whole frame, only its columns are set.
  app::FixTable settled;
};

/// "row <label>"
std::string row_named(const py::handle& labels, std::size_t row);

void add_frame_layout(py::module_& module);

}  // namespace twofilter::python
