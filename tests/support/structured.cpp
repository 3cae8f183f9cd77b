#include "support/structured.hpp"

#include "support/models.hpp"
#include "support/precise.hpp"

namespace twofilter::test {
namespace {

struct Shape {
  arma::mat transition;
  arma::mat kick;  // the factor of the process noise
  arma::mat rows;
};

/// What one would type for the products of short decimals.
arma::mat typed(const arma::mat& a) { return arma::round(a * 1e10) / 1e10; }

class Maker {
 public:
  explicit Maker(unsigned seed) : random_(seed), decimal_(random_.chance(0.4)) {}

  StructuredProblem make() {
    const Shape shape = any_shape();
    const arma::uword n = shape.transition.n_rows;
    const arma::uword m = shape.rows.n_rows;
    const auto steps = static_cast<arma::uword>(pick({2, 3, 3, 6, 6, 12, 12, 25}));
    const arma::mat kick = shape.kick * pick({1, decimal_ ? 0.1 : 0x1p-7});
    const arma::mat noise = noise_factor(m);
    Model model{prior(n),
                {shape.transition, Noise::from_factor(decimal_ ? typed(kick) : kick)},
                {shape.rows, arma::mat(noise * noise.t())}};
    if (random_.chance(0.15)) model.transition.offset = whole(n, 1, 2) / 4;
    if (random_.chance(0.15)) model.measurement.offset = whole(m, 1, 1) * pick({1, 1024});
    if (random_.chance(0.2)) stall(model.transition, steps);

    arma::vec start = model.prior.mean;
    for (arma::uword i = 0; i < model.prior.diffuse.size(); ++i)
      model.prior.mean[i] *= model.prior.diffuse[i] ? 0 : 1;
    const arma::vec free = arma::sign(model.prior.covariance.diag());
    const double missing = pick({0, 0.2, 0.7});
    const arma::mat gaps =
        arma::mat(m, steps).imbue([&] { return random_.chance(missing) ? arma::datum::nan : 0; });
    const auto draw = [&]() -> arma::mat {
      const arma::vec first = start + free % whole(n, 1, 8) * pick({0, 0.25, 0.25});
      return precise_readings(model, first, whole(kick.n_cols, steps - 1, 8) / 4) +
             noise * whole(m, steps, 16) / 8 + gaps;
    };
    const arma::mat measurements = draw();
    const arma::mat others = draw();
    if (!model.transition.noise.given().varies() && random_.chance(0.5)) {
      const arma::mat covariance = kick * kick.t();
      model.transition.noise = decimal_ ? typed(covariance) : covariance;
    }
    return {model, measurements, others, m - arma::rank(arma::mat(arma::sign(noise))) > 1};
  }

 private:
  double pick(std::initializer_list<double> choices) {
    return choices.begin()[random_.between(0, static_cast<int>(choices.size()) - 1)];
  }

  arma::mat whole(arma::uword rows, arma::uword columns, int most) {
    return arma::mat(rows, columns).imbue([&] { return random_.between(-most, most); });
  }

  Shape any_shape() {
    constexpr std::array shapes{&Maker::kinematic,  &Maker::kinematic,  &Maker::sums,
                                &Maker::seasonal,   &Maker::restricted, &Maker::triangular,
                                &Maker::oscillator, &Maker::cloned};
    const Shape shape = (this->*shapes.at(random_.between(0, shapes.size() - 1)))();
    return {typed(shape.transition), typed(shape.kick), typed(shape.rows)};
  }

  Shape kinematic() {
    const arma::uword n = random_.between(2, 3);
    const double dt = decimal_ ? pick({0.1, 0.3, 60}) : pick({0.5, 1, 4});
    const arma::mat transition{{1, dt, dt * dt / 2}, {0, 1, dt}, {0, 0, 1}};
    arma::vec kick = transition.col(2).head(n);
    if (random_.chance(0.5)) kick.head(n - 1).zeros();
    return {arma::resize(transition, n, n), kick * pick({0, 1, 1}),
            arma::join_cols(arma::mat(arma::eye(n, n)), arma::mat(arma::eye(3 - n, n)))};
  }

  /// Quarters, with their differences and their yearly sums.
  Shape sums() {
    arma::mat transition = arma::diagmat(arma::ones(3), -1);
    transition(0, 0) = decimal_ ? 0.9 : pick({1, 0.5});
    return {transition, arma::eye(4, 1), {{1, 0, 0, 0}, {1, 1, 1, 0}, {1, 1, 1, 1}, {1, -1, 0, 0}}};
  }

  /// A level, and a season of period 4.
  Shape seasonal() {
    return {{{1, 0, 0, 0}, {0, -1, -1, -1}, {0, 1, 0, 0}, {0, 0, 1, 0}},
            arma::eye(4, 2) * arma::diagmat(arma::abs(whole(2, 1, 1))),
            {{1, 1, 0, 0}, {decimal_ ? 0.7 : 1, 0, 0, 0}}};
  }

  /// A regression whose coefficients obey restrictions.
  Shape restricted() {
    arma::mat rows = whole(3, 3, 4) * (decimal_ ? 0.1 : 0.5);
    if (random_.chance(0.5)) rows.row(2) = rows.row(0) * pick({0, 3}) + rows.row(1);
    return {arma::eye(3, 3), whole(3, 1, 1) * pick({0, 1}), rows};
  }

  Shape triangular() {
    const int n = random_.between(1, 5);
    return {arma::trimatu(whole(n, n, 2)) * (decimal_ ? 0.6 : 0.5),
            whole(n, random_.between(1, std::max(n - 1, 1)), 1),
            whole(random_.between(1, 3), n, 1)};
  }

  /// A cycle and a constant.
  Shape oscillator() {
    const double cosine = decimal_ ? 0.6 : pick({0, 0.5, 1});
    const double sine = decimal_ ? 0.8 : 1;
    return {{{cosine, sine, 0}, {-sine, cosine, 0}, {0, 0, 1}},
            whole(3, 1, 1) * pick({0, 1}),
            {{1, 0, 1}, {0, 1, 0}}};
  }

  /// Two copies of one state, and what flows between two others.
  Shape cloned() {  // NOLINT(readability-make-member-function-const): one of the table
    const double flow = decimal_ ? 0.3 : 0.25;
    return {{{1, 0, 0, 0}, {1, 0, 0, 0}, {0, 0, 1 - flow, flow}, {0, 0, flow, 1 - flow}},
            {{1, 0}, {1, 0}, {flow, 1}, {-flow, -1}},
            {{1, -1, 0, 0}, {0, 0, 1, 1}, {0, 1, 1, 0}}};
  }

  /// Decimals are rounded by far more than a deviation of 1e-12, so they get none.
  arma::mat noise_factor(arma::uword m) {
    nearly_exact_ = !decimal_ && random_.chance(0.3);
    const double small = nearly_exact_ ? pick({0x1p-40, 0x1p-30}) : 0x1p-6;
    const double least = random_.chance(0.8) ? 0 : small;
    arma::vec sd = arma::vec(m).imbue([&] { return pick({least, least, 1, small}); });
    sd[random_.between(0, static_cast<int>(m) - 1)] = least;
    arma::mat factor = arma::diagmat(sd);
    if (m > 1 && sd[0] == 1 && sd[1] == 0 && random_.chance(0.5)) factor(1, 0) = 1;  // one noise
    return factor;
  }

  Prior prior(arma::uword n) {
    Prior result{arma::zeros(n), pick({4, 100, 0x1p20, 0x1p40}) * arma::eye(n, n)};
    result.mean[0] = nearly_exact_ ? pick({0, 8}) : pick({0, 0, 1024, 5.4e6});
    const double kind = pick({0, 0, 0, 1, 2, 3});
    if (kind == 1) result.covariance.back() = 0;
    for (arma::uword i = 0; kind > 1 && i < n; ++i)
      result.diffuse.push_back(kind == 3 || random_.chance(0.5));
    return result;
  }

  /// Some steps take no time.
  void stall(Equation& transition, arma::uword steps) {
    const arma::mat matrix = transition.matrix.at(0);
    const arma::mat kick = transition.noise.given().at(0);
    std::vector<arma::mat> matrices;
    std::vector<arma::mat> kicks;
    for (arma::uword k = 1; k < steps; ++k) {
      const bool moves = random_.chance(0.7);
      matrices.push_back(moves ? matrix : arma::mat(arma::size(matrix), arma::fill::eye));
      kicks.emplace_back(kick * (moves ? 1 : 0));
    }
    transition.matrix = matrices;
    transition.noise = Noise::from_factor(kicks);
  }

  Random random_;
  bool decimal_;  // whether its numbers are such as 0.1, which no double holds
  bool nearly_exact_ = false;
};

}  // namespace

StructuredProblem structured_problem(unsigned seed) { return Maker(seed).make(); }

}  // namespace twofilter::test
