#include "small/expansion.hpp"

#include <doctest/doctest.h>
#include <gmpxx.h>

#include "small/number.hpp"
#include "support/models.hpp"

namespace twofilter::test {
namespace {

template <class Number>
mpq_class exactly(Number number) {
  mpq_class sum = 0;
  for (const double part : number.parts()) sum += part;
  return sum;
}

}  // namespace

TEST_CASE_TEMPLATE("sums of doubles keep their digits", Number, small::Doubled, small::Tripled) {
  Random random(1);
  const auto draw = [&] {
    return Number(std::ldexp(random.uniform(-1, 1), random.between(-40, 40))) /
           Number(random.uniform(1, 3));
  };
  double worst = 0;
  const auto note = [&](const mpq_class& actual, const mpq_class& expected, const mpq_class& size) {
    worst = std::max(worst, std::abs(mpq_class((actual - expected) / size).get_d()));
  };
  for (int i = 0; i < 5000; ++i) {
    const Number a = draw();
    const Number b = i % 2 == 0 ? draw() : a * Number(1 + std::ldexp(1, -random.between(1, 50)));
    const mpq_class x = exactly(a);
    const mpq_class y = exactly(b);
    note(exactly(a + b), x + y, abs(x) + abs(y));
    note(exactly(a - b), x - y, abs(x) + abs(y));
    note(exactly(a * b), x * y, x * y);
    note(exactly(a / b), x / y, x / y);
    const mpq_class root = exactly(small::sqrt(small::abs(a)));
    note(root * root, abs(x), x);
  }
  CHECK(worst < 4 * small::epsilon<Number>);
}

}  // namespace twofilter::test
