#pragma once

#include <armadillo>
#include <stdexcept>
#include <string>

inline void expect(bool holds, int line = __builtin_LINE()) {
  if (!holds) throw std::runtime_error("failed at line " + std::to_string(line));
}

inline bool near(const arma::mat& actual, const arma::mat& expected) {
  return arma::approx_equal(actual, expected, "absdiff", 1e-6);
}

template <class Error, class Call>
bool throws(Call call) {
  try {
    call();
  } catch (const Error&) {
    return true;
  }
  return false;
}
