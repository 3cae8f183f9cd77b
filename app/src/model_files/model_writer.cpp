#include "model_files/model_writer.hpp"

#include "model_files/toml_writer.hpp"

namespace twofilter::app {
namespace {

/// Whether squaring these factors keeps their digits. It does not if one is triangular and has a
/// small pivot, which would then lie near the rounding level of the covariance.
bool squares_safely(const Matrices& factors) {
  const arma::cube& values = factors.values();
  for (std::size_t k = 0; k < values.n_slices; ++k) {
    const arma::mat factor = factors.at(k);
    if (!factor.is_square() || !(factor.is_trimatl() || factor.n_elem == 1)) return false;
    for (arma::uword i = 0; i < factor.n_rows; ++i) {
      const double length = arma::norm(factor.row(i));
      if (std::abs(factor(i, i)) < 1e-3 * length || length > 1e150) return false;
    }
  }
  return true;
}

/// As covariances, the paper's parameters, wherever that loses nothing.
void write_noise(TomlWriter& writer, const Noise& noise) {
  const Matrices& given = noise.given();
  if (!noise.is_factor()) return writer.matrices("noise", given);
  if (!given.varies() || !squares_safely(given)) return writer.matrices("noise_factor", given);
  std::vector<arma::mat> covariances;
  for (std::size_t k = 0; k < given.values().n_slices; ++k)
    covariances.push_back(noise.covariance(k));
  writer.matrices("noise", covariances);
}

void write_equation(TomlWriter& writer, std::string_view table, const Equation& equation) {
  writer.table(table);
  writer.matrices("matrix", equation.matrix);
  write_noise(writer, equation.noise);
  writer.vectors("offset", equation.offset);
}

void write_sequence(TomlWriter& writer, const SequenceModel& model) {
  writer.table("sequence");
  writer.text("form", name(model.form));
  if (model.boundary) writer.text("boundary", name(*model.boundary));
  writer.count("steps", model.steps);
  writer.matrices("neighbour", model.neighbour);
  if (!model.anchor.values().is_empty()) writer.matrices("anchor", model.anchor);
  write_noise(writer, model.noise);
  writer.vectors("offset", model.offset);
}

}  // namespace

void write_model(Output& output, const ModelFile& file) {
  TomlWriter writer(output);
  writer.texts("states", file.states);
  writer.texts("measurements", file.measurements);
  if (file.sequence) {
    write_sequence(writer, *file.sequence);
  } else {
    writer.table("prior");
    writer.vector("mean", file.model.prior.mean);
    writer.matrices("covariance", file.model.prior.covariance);
    write_equation(writer, "transition", file.model.transition);
  }
  write_equation(writer, "measurement", file.model.measurement);
}

}  // namespace twofilter::app
