// What the columns of a data frame mean, by the same rules as the program's tables.
#pragma once

#include "fixes/fix_table.hpp"
#include "module.hpp"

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

/// A list of texts for each column, which may stop short.
class FrameRows : public app::Rows {
 public:
  FrameRows(const app::Header& header, const std::vector<Texts>& columns, const py::handle& labels,
            const char* name = "frame")
      : Rows(name), columns_(columns), labels_(labels), count_(py::len(labels)) {
    own_header() = header;
    row().line = 0;
  }

  [[nodiscard]] bool has_free_commas() const override { return false; }
  [[nodiscard]] std::string place_of(std::size_t line) const override {
    if (line == 0) return name();
    return (name() == "frame" ? "" : name() + ", ") + row_named(labels_, line - 1);
  }

 private:
  bool read_row() override {
    if (next_ == count_) return false;
    row().cells.clear();
    for (const Texts& column : columns_)
      row().cells.push_back(next_ < column.size() ? column[next_] : std::string_view());
    row().line = ++next_;
    return true;
  }

  const std::vector<Texts>& columns_;
  py::handle labels_;
  std::size_t count_;
  std::size_t next_ = 0;
};

/// The seconds in the unit that this option names, or 0.
double time_unit_of(const py::handle& options, const char* key);

void add_frame_layout(py::module_& module);

}  // namespace twofilter::python
