// Which pieces of broken tracks belong together.
#include "twofilter/joins.hpp"

#include "module.hpp"

namespace twofilter::python {
namespace {

std::vector<TimedMeasurements> to_pieces(const py::list& series) {
  std::vector<TimedMeasurements> pieces;
  for (const py::handle each : series) pieces.push_back(to_track(py::cast<py::tuple>(each)));
  return pieces;
}

py::list joins_of(const py::handle& given, const py::list& series, double gap,
                  const py::handle& threads) {
  const TimedModel model = to_timed_model(given, 1);
  const std::vector<TimedMeasurements> pieces = to_pieces(series);
  const std::size_t count = to_count(threads, "threads");
  py::list joins;
  for (const Join& each : unlocked([&] { return find_joins(model, pieces, gap, count); }))
    joins.append(py::make_tuple(each.earlier, each.later, each.probability, each.from, each.to));
  return joins;
}

double ratio_of(const py::handle& given, const py::list& series) {
  const TimedModel model = to_timed_model(given, 1);
  const std::vector<TimedMeasurements> pieces = to_pieces(series);
  return unlocked([&] { return join_log_ratio(model, pieces.at(0), pieces.at(1)); });
}

}  // namespace

void add_joins(py::module_& module) {
  module.def("find_joins", joins_of).def("join_log_ratio", ratio_of);
}

}  // namespace twofilter::python
