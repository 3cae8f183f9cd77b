#include "frame_layout.hpp"

#include "io/input_error.hpp"

namespace twofilter::python {
namespace {

app::TimeHints time_hints(const py::handle& options) {
  app::TimeHints hints;
  if (const py::object order = options.attr("date_order"); !order.is_none()) {
    const std::string word = py::str(order);
    constexpr std::array<std::string_view, 3> words{"day-first", "month-first", "year-first"};
    const auto* found = std::ranges::find(words, word);
    if (found == words.end())
      throw py::value_error("date_order: must be day-first, month-first or year-first");
    hints.order = static_cast<app::DateOrder>(1 + (found - words.begin()));
  }
  hints.unit = time_unit_of(options, "time_unit");
  if (!options.attr("time_format").is_none()) hints.pattern = py::str(options.attr("time_format"));
  if (!options.attr("time_zone").is_none()) hints.zone = py::str(options.attr("time_zone"));
  if (!hints.pattern.empty()) app::check_time_pattern(hints.pattern);
  return hints;
}

app::ColumnChoices column_choices(const py::handle& options) {
  const auto all = [&](const char* key) { return options.attr("names")(key).cast<Texts>(); };
  const auto one = [&](const char* key) { return all(key).empty() ? std::string() : all(key)[0]; };
  app::ColumnChoices choices{all("time"),        one("id"),       all("position"),
                             one("lat"),         one("lon"),      one("alt"),
                             all("position_sd"), all("velocity"), {}};
  if (options.attr("keeps")().cast<bool>()) choices.keep = all("keep");
  return choices;
}

/// `settles` if the cells tell of the whole frame, and are not just its first.
FrameLayout layout_of(const app::Header& header, const py::handle& options,
                      const std::vector<Texts>& cells, const py::handle& labels, bool settles) {
  FrameLayout layout{header, {column_choices(options), time_hints(options)}, {}};
  FrameRows rows(header, cells, labels);
  if (settles) {
    layout.settled = app::read_fix_table(
        rows, layout.options, [](const std::string& /*note*/) {}, app::Extent::telling_rows);
  } else {
    layout.settled.columns =
        app::choose_columns(header, rows.sample(layout.options.sample), layout.options.columns);
  }
  return layout;
}

/// From the texts of each of the time's columns.
Texts times_of(const FrameLayout& layout, const std::vector<Texts>& columns) {
  Texts times;
  std::vector<std::string_view> cells(columns.size());
  for (std::size_t row = 0; row < columns.at(0).size(); ++row) {
    for (std::size_t i = 0; i < cells.size(); ++i) cells[i] = columns[i].at(row);
    const auto [date, time] = app::date_and_time(cells);
    times.push_back(layout.settled.date_join.joined(date, time));
  }
  return times;
}

py::array values_of(const FrameLayout& layout, const std::vector<Texts>& cells,
                    const py::handle& labels) {
  FrameRows rows(layout.header, cells, labels);
  app::ValueReader reader(rows, layout.settled.columns, app::DecimalMark::detect);
  std::vector<double> values;
  while (rows.next()) reader.read(values);
  reader.numbers().check_settled();
  return from_values(values.data(), values.size());
}

/// Those whose cells are needed as text, since they are no plain numbers.
std::vector<std::size_t> spelt_columns(const FrameLayout& layout) {
  const app::TrackColumns& columns = layout.settled.columns;
  if (std::ranges::all_of(columns.spellings, &app::CoordinateSpelling::is_plain)) return {};
  std::vector<std::size_t> spelt = columns.values;
  for (const app::CoordinateSpelling& each : columns.spellings) {
    if (each.hemisphere_column) spelt.push_back(*each.hemisphere_column);
  }
  return spelt;
}

std::vector<std::size_t> ids_of(const FrameLayout& layout, bool only_doubtful) {
  std::vector<std::size_t> columns;
  for (const auto& [column, trust] : layout.settled.columns.ids) {
    if (!only_doubtful || trust != app::IdTrust::given) columns.push_back(column);
  }
  return columns;
}

/// For each: its column, its kind, and whether even its numbers must be read as text.
py::list stated_columns(const FrameLayout& layout) {
  py::list list;
  for (const app::StatedColumn& each : layout.settled.columns.stated)
    list.append(py::make_tuple(each.column, static_cast<int>(each.kind),
                               each.kind == app::StatedKind::argos_class));
  return list;
}

std::vector<double> read_stated(int kind, const Texts& cells) {
  std::vector<double> values;
  values.reserve(cells.size());
  for (const std::string& cell : cells)
    values.push_back(app::read_stated(static_cast<app::StatedKind>(kind), cell));
  return values;
}

}  // namespace

std::string row_named(const py::handle& labels, std::size_t row) {
  return "row " + std::string(py::str(labels[py::int_(row)]));
}

double time_unit_of(const py::handle& options, const char* key) {
  if (options.attr(key).is_none()) return 0;
  const std::string word = py::str(options.attr(key));
  for (const auto& [name, seconds] : app::time_units) {
    if (name == word) return seconds;
  }
  throw py::value_error(fmt::format("{}: must be ns, us, ms, s, minutes, hours or days", key));
}

void add_frame_layout(py::module_& module) {
  module.def("read_stated", read_stated);
  py::class_<FrameLayout>(module, "FrameLayout")
      .def(py::init(&layout_of))
      .def("time_columns", [](const FrameLayout& of) { return of.settled.columns.time; })
      .def("value_columns", [](const FrameLayout& of) { return of.settled.columns.values; })
      .def("id_columns", [](const FrameLayout& of) { return ids_of(of, false); })
      .def("id_column", [](const FrameLayout& of) { return of.settled.id; })
      .def("kept_columns",
           [](const FrameLayout& of) {
             return app::kept_columns(of.header, of.settled.columns, of.settled.id,
                                      of.options.columns);
           })
      .def("spelt_columns", spelt_columns)
      .def("doubtful_ids", [](const FrameLayout& of) { return ids_of(of, true); })
      .def("stated_columns", stated_columns)
      .def("times", times_of)
      .def("values", values_of);
}

}  // namespace twofilter::python
