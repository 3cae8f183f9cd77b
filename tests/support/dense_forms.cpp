#include "support/dense_forms.hpp"

namespace twofilter::test {
namespace {

bool is_forward(Form form) {
  return form == Form::markov || form == Form::cml || form == Form::cmf;
}

std::optional<arma::uword> anchor_of(Form form, arma::uword last) {
  if (form == Form::cml || form == Form::backward_cmf) return last;
  if (form == Form::cmf || form == Form::backward_cml) return 0;
  return {};
}

}  // namespace

std::vector<Variant> all_variants() {
  std::vector<Variant> variants{{Form::markov},
                                {Form::backward_markov},
                                {Form::cmf},
                                {Form::backward_cmf},
                                {Form::reciprocal, Boundary::cyclic}};
  for (const Form form : {Form::cml, Form::backward_cml, Form::reciprocal}) {
    variants.push_back({form, Boundary::origin_first});
    variants.push_back({form, Boundary::destination_first});
  }
  return variants;
}

DenseForm::DenseForm(const SequenceModel& model) {
  const arma::uword n = model.noise.given().values().n_rows;
  const arma::uword last = model.steps - 1;
  t.zeros(n * model.steps, n * model.steps);
  p.zeros(arma::size(t));
  const auto block = [n](arma::mat& matrix, arma::uword i, arma::uword j) {
    return matrix.submat(i * n, j * n, arma::size(n, n));
  };
  const Form form = model.form;
  const bool forward = is_forward(form);
  const bool ends_first = model.boundary && model.boundary != Boundary::cyclic;
  for (arma::uword k = 0; k <= last; ++k) {
    offset = arma::join_cols(offset, model.offset.at(k, n));
    const bool given_end = ends_first && (k == 0 || k == last);
    block(p, k, k) = model.noise.covariance(k);
    block(t, k, k) =
        form == Form::reciprocal && !given_end ? model.noise.covariance(k) : arma::eye(n, n);
    if (given_end) {
      block(t, k, last - k) -= model.anchor.at(k);
    } else if (form == Form::reciprocal) {
      const arma::uword before = (k + last) % model.steps;
      for (const auto& [j, coupling] :
           {std::pair{(k + 1) % model.steps, model.neighbour.at(k)},
            std::pair{before, arma::mat(model.neighbour.at(before).t())}}) {
        block(t, k, j) -= coupling;
        if (!ends_first || (j > 0 && j < last)) block(p, k, j) -= coupling;
      }
    } else if (k != (forward ? 0 : last)) {
      block(t, k, forward ? k - 1 : k + 1) -= model.neighbour.at(k);
      if (const auto anchor = anchor_of(form, last)) block(t, k, *anchor) -= model.anchor.at(k);
    }
  }
}

SequenceModel random_sequence(Random& random, Kind kind, std::size_t steps) {
  SequenceModel model = sequence_model(generic_model(random, 3, 1, steps, 2), steps);
  if (kind == Kind::markov) return model;
  model = convert(model, kind == Kind::cmf_only ? Form::cmf : Form::cml);
  arma::cube anchors = model.anchor.values();
  for (std::size_t k = kind == Kind::reciprocal ? steps - 1 : 1; k < steps; ++k) {
    anchors.slice(k) = 0.3 * random.normal(3, 3);
  }
  model.anchor = anchors;
  return model;
}

}  // namespace twofilter::test
