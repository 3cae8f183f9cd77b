// Takes a seed and the number of a stream, and gives uniform and Gaussian numbers.
#pragma once

#include <armadillo>
#include <cstdint>
#include <random>

namespace twofilter::detail {

/// Random numbers that depend on the seed and the stream alone. The standard fixes its engines but
/// not its distributions, and Armadillo's numbers depend on the count of threads.
class Draws {
 public:
  explicit Draws(std::uint64_t seed, std::uint64_t stream = 0) : engine_(seeded(seed, stream)) {}

  /// In [0, 1).
  double uniform() { return static_cast<double>(engine_() >> 11U) * 0x1p-53; }

  /// Marsaglia's polar method.
  double normal() {
    if (has_spare_) {
      has_spare_ = false;
      return spare_;
    }
    while (true) {
      const double a = 2 * uniform() - 1;
      const double b = 2 * uniform() - 1;
      const double square = a * a + b * b;
      if (square >= 1 || square == 0) continue;
      const double scale = std::sqrt(-2 * std::log(square) / square);
      spare_ = b * scale;
      has_spare_ = true;
      return a * scale;
    }
  }

  arma::mat normal(arma::uword rows, arma::uword columns = 1) {
    arma::mat result(rows, columns, arma::fill::none);
    for (double& entry : result) entry = normal();
    return result;
  }

 private:
  static std::mt19937_64 seeded(std::uint64_t seed, std::uint64_t stream) {
    std::seed_seq words{seed, seed >> 32U, stream, stream >> 32U};
    return std::mt19937_64(words);
  }

  std::mt19937_64 engine_;
  double spare_ = 0;
  bool has_spare_ = false;
};

}  // namespace twofilter::detail
