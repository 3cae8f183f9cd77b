#include "formats/model_file.hpp"

#include <fmt/core.h>

namespace twofilter::app {
namespace {

Prior read_prior(const TomlValue& table, std::size_t states) {
  table.allow({"mean", "covariance", "diffuse"});
  Prior prior{table["mean"].vector(), table["covariance"].matrix()};
  if (prior.mean.n_elem != states) {
    table["mean"].fail(
        fmt::format("has {} entries, but `states` names {}", prior.mean.n_elem, states));
  }
  if (const auto diffuse = table.find("diffuse")) {
    for (const TomlValue& flag : diffuse->list()) prior.diffuse.push_back(flag.flag());
  }
  return prior;
}

Equation read_equation(const TomlValue& table) {
  table.allow({"matrix", "noise", "noise_factor", "offset"});
  const auto factor = table.find("noise_factor");
  if (factor && table.find("noise")) factor->fail("cannot stand beside `noise`");
  const auto offset = table.find("offset");
  return {table["matrix"].matrices(),
          factor ? Noise::from_factor(factor->matrices()) : Noise(table["noise"].matrices()),
          offset ? offset->vectors() : Vectors()};
}

}  // namespace

ModelFile read_model(const TomlValue& file) {
  file.allow({"format", "states", "measurements", "prior", "transition", "measurement"});
  ModelFile result{file["states"].names(), file["measurements"].names(), {}};
  result.model = {read_prior(file["prior"], result.states.size()),
                  read_equation(file["transition"]), read_equation(file["measurement"])};
  const std::size_t rows = result.model.measurement.matrix.values().n_rows;
  if (rows != result.measurements.size()) {
    file["measurement"]["matrix"].fail(
        fmt::format("has {} rows, but `measurements` names {}", rows, result.measurements.size()));
  }
  return result;
}

}  // namespace twofilter::app
