// The formulas that Rezaie and Li print, as independent answers. Their backward Markov formulas
// are also in backward_model_test.cpp.
#include <doctest/doctest.h>

#include "support/dense.hpp"
#include "support/dense_forms.hpp"

namespace twofilter::test {
namespace {

constexpr arma::uword last = 5;

/// A model and its noise in the paper's notation.
struct Printed {
  SequenceModel model;
  arma::mat noise;

  [[nodiscard]] Printed as(Form form, std::optional<Boundary> boundary = {}) const {
    const SequenceModel other = convert(model, form, {.boundary = boundary});
    return {other, map_noise(model, other, noise)};
  }
  /// inv(G_k), G_{k,neighbour}, G_{k,c} and inv(G_k) e_k
  [[nodiscard]] arma::mat inv(arma::uword k) const { return model.noise.covariance(k).i(); }
  [[nodiscard]] arma::mat near(arma::uword k) const { return model.neighbour.at(k); }
  [[nodiscard]] arma::mat far(arma::uword k) const { return model.anchor.at(k); }
  [[nodiscard]] arma::mat e(arma::uword k) const { return inv(k) * noise.col(k); }
  /// X' inv(G_k) X
  [[nodiscard]] arma::mat square(arma::uword k, const arma::mat& x) const {
    return x.t() * inv(k) * x;
  }
  [[nodiscard]] arma::mat far_squares(arma::uword first, arma::uword end) const {
    arma::mat sum = arma::zeros(3, 3);
    for (arma::uword k = first; k < end; ++k) sum += square(k, far(k));
    return sum;
  }
  [[nodiscard]] arma::mat far_noises(arma::uword first, arma::uword end) const {
    arma::mat sum = arma::zeros(3, 1);
    for (arma::uword k = first; k < end; ++k) sum += far(k).t() * e(k);
    return sum;
  }
};

struct Paper {
  explicit Paper(Kind kind)
      : source{random_sequence(random, kind, last + 1), random.normal(3, last + 1)} {}

  /// A block of the inverse covariance, from the source model.
  [[nodiscard]] arma::mat block(arma::uword i, arma::uword j) const {
    return DenseForm(source.model).precision().submat(3 * i, 3 * j, arma::size(3, 3));
  }

  Random random{1};
  Printed source;
};

void same(const arma::mat& a, const arma::mat& b) { CHECK(arma::norm(a - b) < 1e-9); }

}  // namespace

TEST_CASE("appendix A: Markov and backward Markov parameters, and the noise of section 4") {
  const Paper paper(Kind::markov);
  const Printed& m = paper.source;
  const Printed b = m.as(Form::backward_markov);
  same(paper.block(last, last), m.inv(last));
  same(paper.block(0, 0), b.inv(0));
  same(b.e(0), m.e(0) - m.near(1).t() * m.e(1));                      // Mfb_1
  same(b.e(last), b.near(last - 1).t() * b.e(last - 1) + m.e(last));  // Mfb_3
  for (arma::uword k = 0; k < last; ++k) {
    same(paper.block(k, k), m.inv(k) + m.square(k + 1, m.near(k + 1)));
    same(paper.block(k, k + 1), -m.near(k + 1).t() * m.inv(k + 1));
    same(paper.block(k + 1, k + 1), b.inv(k + 1) + b.square(k, b.near(k)));
    same(paper.block(k, k + 1), -b.inv(k) * b.near(k));
    if (k > 0)
      same(b.e(k), b.near(k - 1).t() * b.e(k - 1) + m.e(k) - m.near(k + 1).t() * m.e(k + 1));
  }
}

TEST_CASE("appendices A and B: CM_L and backward CM_F") {
  const Paper paper(Kind::cml_only);
  const Printed b = paper.source.as(Form::backward_cmf);
  for (const Boundary boundary : {Boundary::origin_first, Boundary::destination_first}) {
    const Printed g = paper.source.as(Form::cml, boundary);  // one of far(0) and far(last) is zero
    same(paper.block(0, 0), g.inv(0) + g.square(1, g.near(1)) + g.square(last, g.far(last)));
    same(paper.block(last, last), g.inv(last) + g.far_squares(0, last));
    same(paper.block(0, last),
         g.near(1).t() * g.inv(1) * g.far(1) - g.far(last).t() * g.inv(last) - g.inv(0) * g.far(0));
    same(paper.block(last - 1, last - 1), g.inv(last - 1));
    same(paper.block(last - 1, last), -g.inv(last - 1) * g.far(last - 1));
    for (arma::uword k = 1; k + 1 < last; ++k) {
      same(paper.block(k, k), g.inv(k) + g.square(k + 1, g.near(k + 1)));
      same(paper.block(k, k + 1), -g.near(k + 1).t() * g.inv(k + 1));
      same(paper.block(k, last),
           -g.inv(k) * g.far(k) + g.near(k + 1).t() * g.inv(k + 1) * g.far(k + 1));
    }
    same(b.e(0), g.e(0) - g.near(1).t() * g.e(1) - g.far(last).t() * g.e(last));  // Lfb_1
    for (arma::uword k = 1; k < last; ++k) {                                      // Lfb_2, Lfb_3
      same(b.e(k) - b.near(k - 1).t() * b.e(k - 1), g.e(k) - g.near(k + 1).t() * g.e(k + 1));
    }
    // Lfb_4, whose last term is printed with the wrong sign.
    same(b.far_noises(0, last - 1) + 2 * b.far(last - 1).t() * b.e(last - 1) - b.e(last),
         g.far_noises(0, last) - g.e(last));
  }
  same(paper.block(0, 0), b.inv(0));
  same(paper.block(0, last), -b.inv(0) * b.far(0));
  same(paper.block(last, last),
       b.far_squares(0, last - 1) + 4 * b.far_squares(last - 1, last) + b.inv(last));
  same(paper.block(last - 1, last), b.near(last - 2).t() * b.inv(last - 2) * b.far(last - 2) -
                                        2 * b.inv(last - 1) * b.far(last - 1));
  for (arma::uword k = 0; k + 1 < last; ++k) {
    same(paper.block(k + 1, k + 1), b.square(k, b.near(k)) + b.inv(k + 1));
    same(paper.block(k, k + 1), -b.inv(k) * b.near(k));
    if (k > 0)
      same(paper.block(k, last),
           b.near(k - 1).t() * b.inv(k - 1) * b.far(k - 1) - b.inv(k) * b.far(k));
  }
}

TEST_CASE("appendix A: CM_F and backward CM_L") {
  const Paper paper(Kind::cmf_only);
  const Printed g = paper.source.as(Form::cmf);
  same(paper.block(0, 0), g.inv(0) + g.far_squares(2, last + 1) + 4 * g.far_squares(1, 2));
  same(paper.block(0, 1), g.far(2).t() * g.inv(2) * g.near(2) - 2 * g.far(1).t() * g.inv(1));
  same(paper.block(0, last), -g.far(last).t() * g.inv(last));
  for (arma::uword k = 1; k < last; ++k) {
    same(paper.block(k, k), g.square(k + 1, g.near(k + 1)) + g.inv(k));
    same(paper.block(k, k + 1), -g.near(k + 1).t() * g.inv(k + 1));
    if (k > 1)
      same(paper.block(0, k),
           g.far(k + 1).t() * g.inv(k + 1) * g.near(k + 1) - g.far(k).t() * g.inv(k));
  }
  for (const Boundary boundary : {Boundary::origin_first, Boundary::destination_first}) {
    const Printed b = paper.source.as(Form::backward_cml, boundary);
    same(paper.block(0, 0), b.inv(0) + b.far_squares(1, last + 1));
    same(paper.block(0, 1), -b.far(1).t() * b.inv(1));
    same(paper.block(1, 1), b.inv(1));
    same(paper.block(last, last),
         b.square(last - 1, b.near(last - 1)) + b.inv(last) + b.far_squares(0, 1));
    same(paper.block(0, last), b.far(last - 1).t() * b.inv(last - 1) * b.near(last - 1) -
                                   b.inv(0) * b.far(0) - b.far(last).t() * b.inv(last));
    for (arma::uword k = 2; k < last; ++k) {
      same(paper.block(k, k), b.square(k - 1, b.near(k - 1)) + b.inv(k));
      same(paper.block(k, k + 1), -b.inv(k) * b.near(k));
      same(paper.block(0, k),
           b.far(k - 1).t() * b.inv(k - 1) * b.near(k - 1) - b.far(k).t() * b.inv(k));
    }
  }
}

TEST_CASE("section 4 and appendix B: the reciprocal model from CM_L and from CM_F") {
  const Paper paper(Kind::reciprocal);
  const Printed r = paper.source.as(Form::reciprocal);
  for (const Boundary boundary : {Boundary::origin_first, Boundary::destination_first}) {
    const Printed g = paper.source.as(Form::cml, boundary);
    same(r.model.noise.covariance(0),
         g.inv(0) + g.square(1, g.near(1)) + g.square(last, g.far(last)));
    same(r.model.noise.covariance(last), g.inv(last) + g.far_squares(0, last));  // CML4_R, CML_2_R
    same(r.near(last - 1), g.inv(last - 1) * g.far(last - 1));                   // CML6_R
    same(r.near(last).t(), g.far(last).t() * g.inv(last) + g.inv(0) * g.far(0) -
                               g.near(1).t() * g.inv(1) * g.far(1));  // CML8_R, CML_3_R
    same(r.noise.col(0), g.e(0) - g.near(1).t() * g.e(1) - g.far(last).t() * g.e(last));  // LR_1
    same(r.noise.col(last), g.e(last) - g.far_noises(0, last));                           // LR_4
    const Printed dirichlet = paper.source.as(Form::reciprocal, boundary);                // eR=TeL
    same(dirichlet.noise.col(0), g.noise.col(0));
    same(dirichlet.noise.col(last), g.noise.col(last));
    for (arma::uword k = 1; k < last; ++k) {
      same(r.model.noise.covariance(k),
           g.inv(k) + g.square(k + 1, g.near(k + 1)));                // CML2_R, CML3_R
      same(r.near(k - 1), g.near(k).t() * g.inv(k));                  // CML5_R
      same(r.noise.col(k), g.e(k) - g.near(k + 1).t() * g.e(k + 1));  // LR_2, LR_3
      same(dirichlet.noise.col(k), r.noise.col(k));
    }
  }
  const Printed f = paper.source.as(Form::cmf);
  same(r.noise.col(0), f.e(0) - 2 * f.far(1).t() * f.e(1) - f.far_noises(2, last + 1));
  same(r.noise.col(last), f.e(last));
  for (arma::uword k = 1; k < last; ++k)
    same(r.noise.col(k), f.e(k) - f.near(k + 1).t() * f.e(k + 1));
}

TEST_CASE("appendix B: the reciprocal and CM_L noise of a Markov model") {
  const Paper paper(Kind::markov);
  const Printed& m = paper.source;
  const Printed r = m.as(Form::reciprocal);
  same(r.noise.col(last), m.e(last));
  for (const Boundary boundary : {Boundary::origin_first, Boundary::destination_first}) {
    const Printed g = m.as(Form::cml, boundary);
    same(g.e(last) - g.far_noises(0, last), m.e(last));  // ML_4
    for (arma::uword k = 0; k < last; ++k) {             // ML_1 to ML_3
      const arma::vec right = m.e(k) - m.near(k + 1).t() * m.e(k + 1);
      same(r.noise.col(k), right);
      same(g.e(k) - g.near(k + 1).t() * g.e(k + 1) - (k == 0 ? 1 : 0) * g.far(last).t() * g.e(last),
           right);
    }
  }
}

}  // namespace twofilter::test
