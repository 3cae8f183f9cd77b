#include "model_files/model_file.hpp"

#include <fmt/format.h>

#include "io/input_error.hpp"
#include "model_files/names.hpp"

namespace twofilter::app {
namespace {

/// The library checks that a NaN stands only where its measurement is missing.
TomlValue entry(const TomlValue& value, bool may_be_nan) {
  return may_be_nan ? value.allowing_nan() : value;
}

Noise read_noise(const TomlValue& table, bool may_be_nan = false) {
  const auto factor = table.find("noise_factor");
  if (factor && table.find("noise")) factor->fail("cannot stand beside `noise`");
  const Matrices given = entry(factor ? *factor : table["noise"], may_be_nan).matrices();
  return factor ? Noise::from_factor(given) : Noise(given);
}

Vectors read_offset(const TomlValue& table, bool may_be_nan = false) {
  const auto offset = table.find("offset");
  return offset ? entry(*offset, may_be_nan).vectors() : Vectors();
}

Equation read_equation(const TomlValue& table, bool may_be_nan, bool may_lack_noise) {
  table.allow({"matrix", "noise", "noise_factor", "offset"});
  const bool lacks_noise = may_lack_noise && !table.find("noise") && !table.find("noise_factor");
  return {entry(table["matrix"], may_be_nan).matrices(),
          lacks_noise ? Noise() : read_noise(table, may_be_nan), read_offset(table, may_be_nan)};
}

SequenceModel read_sequence(const TomlValue& table, std::size_t states) {
  table.allow(
      {"form", "boundary", "steps", "neighbour", "anchor", "noise", "noise_factor", "offset"});
  SequenceModel model{.form = static_cast<Form>(table["form"].choice(form_names())),
                      .steps = table["steps"].count(),
                      .neighbour = table["neighbour"].matrices(),
                      .noise = read_noise(table),
                      .offset = read_offset(table)};
  if (const auto boundary = table.find("boundary")) {
    model.boundary = static_cast<Boundary>(boundary->choice(boundary_names()));
  }
  if (const auto anchor = table.find("anchor")) model.anchor = anchor->matrices();
  const std::size_t size = model.noise.given().values().n_rows;
  if (size != states) table.fail(fmt::format("has {} states, but `states` names {}", size, states));
  return model;
}

Waypoint read_waypoint(const TomlValue& table, bool needs_step) {
  table.allow({"step", "mean", "covariance", "origin_covariance"});
  Waypoint waypoint = read_end(table);
  if (needs_step || table.find("step")) {
    waypoint.step = table["step"].count();
    if (waypoint.step == 0) table["step"].fail("must be 1 or more; [prior] is the law at step 0");
  }
  return waypoint;
}

}  // namespace

std::vector<std::string_view> form_names() { return names_up_to(Form::reciprocal); }
std::vector<std::string_view> boundary_names() { return names_up_to(Boundary::cyclic); }

Prior read_prior(const TomlValue& table, std::size_t states,
                 std::vector<std::string_view> other_keys) {
  other_keys.insert(other_keys.begin(), {"mean", "covariance", "diffuse"});
  table.allow(other_keys);
  Prior prior{table["mean"].vector(), table["covariance"].matrix()};
  if (prior.mean.n_elem != states) {
    table["mean"].fail(
        fmt::format("has {} entries, but there are {} states", prior.mean.n_elem, states));
  }
  if (const auto diffuse = table.find("diffuse")) {
    for (const TomlValue& flag : diffuse->list()) prior.diffuse.push_back(flag.flag());
  }
  return prior;
}

Waypoint read_end(const TomlValue& table) {
  const auto cross = table.find("origin_covariance");
  return {0, table["mean"].vector(), table["covariance"].matrix(),
          cross ? cross->matrix() : arma::mat()};
}

ModelFile read_model(const TomlValue& file, std::vector<std::string_view> other_keys,
                     bool may_lack_noise) {
  const auto sequence = file.find("sequence");
  may_lack_noise =
      may_lack_noise && !sequence && !file.find("destination") && !file.find("waypoint");
  other_keys.insert(other_keys.end(),
                    {"format", "states", "measurements", "measurement", "sequence"});
  if (!sequence)
    other_keys.insert(other_keys.end(), {"prior", "transition", "destination", "waypoint"});
  file.allow(other_keys);

  ModelFile result{file["states"].names(), file["measurements"].names()};
  if (sequence) {
    result.sequence = read_sequence(*sequence, result.states.size());
  } else {
    result.model = {read_prior(file["prior"], result.states.size()),
                    read_equation(file["transition"], false, may_lack_noise)};
  }
  if (const auto destination = file.find("destination")) {
    result.destination = read_waypoint(*destination, false);
  }
  if (const auto waypoints = file.find("waypoint")) {
    for (const TomlValue& table : waypoints->list())
      result.waypoints.push_back(read_waypoint(table, true));
  }
  result.model.measurement = read_equation(file["measurement"], true, may_lack_noise);
  const std::size_t rows = result.model.measurement.matrix.values().n_rows;
  if (rows != result.measurements.size()) {
    file["measurement"]["matrix"].fail(
        fmt::format("has {} rows, but `measurements` names {}", rows, result.measurements.size()));
  }
  return result;
}

std::vector<Waypoint> ModelFile::route(std::size_t rows) const {
  std::vector<Waypoint> all = waypoints;
  if (destination) all.push_back(*destination);
  if (destination && destination->step == 0) all.back().step = rows - 1;
  return all;
}

std::optional<std::size_t> ModelFile::steps() const {
  if (sequence) return sequence->steps;
  if (destination && destination->step > 0) return destination->step + 1;
  return listed_steps(model);
}

void ModelFile::check_size(std::size_t rows) const {
  constexpr double limit = 1e8;
  const double size = static_cast<double>(states.size()) + 4;
  if (static_cast<double>(rows) * size * size <= limit) return;
  throw InputError(fmt::format(
      "{} steps are too many: for a CM or reciprocal model of {} states the limit is {}", rows,
      states.size(), static_cast<std::size_t>(limit / size / size)));
}

SequenceModel ModelFile::as_sequence(std::size_t rows) const {
  if (steps().value_or(rows) != rows) {
    throw ModelError("steps", {}, fmt::format("is {}, but the model is for {}", rows, *steps()));
  }
  if (sequence) return *sequence;
  if (!waypoints.empty()) {
    throw FormError("waypoint", {}, "with waypoints, a sequence is CM only from each to the next");
  }
  return destination ? with_destination(model, route(rows).back()) : sequence_model(model, rows);
}

}  // namespace twofilter::app
