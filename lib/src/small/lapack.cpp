// Fortran sees each row-major matrix as its transpose, so an LQ here is a QR there.
#include "small/lapack.hpp"

#include <cstddef>

// NOLINTBEGIN(readability-identifier-naming,readability-named-parameter)
extern "C" {
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
            const double*, const int*, const double*, const int*, const double*, double*,
            const int*, std::size_t, std::size_t);
void dtrsm_(const char*, const char*, const char*, const char*, const int*, const int*,
            const double*, const double*, const int*, double*, const int*, std::size_t, std::size_t,
            std::size_t, std::size_t);
void dtpqrt_(const int*, const int*, const int*, const int*, double*, const int*, double*,
             const int*, double*, const int*, double*, int*);
void dtpmqrt_(const char*, const char*, const int*, const int*, const int*, const int*, const int*,
              const double*, const int*, const double*, const int*, double*, const int*, double*,
              const int*, double*, int*, std::size_t, std::size_t);
void dpstrf_(const char*, const int*, double*, const int*, int*, int*, const double*, double*, int*,
             std::size_t);
}
// NOLINTEND(readability-identifier-naming,readability-named-parameter)

namespace twofilter::small::lapack {
namespace {

constexpr int panel = 8;  // reflections applied at once
constexpr int no_trapezoid = 0;
constexpr double one = 1;
constexpr double zero = 0;
static_assert(panel <= smallest);

std::size_t area(int rows, int columns) {
  return static_cast<std::size_t>(rows) * static_cast<std::size_t>(columns);
}

}  // namespace

void multiply(int rows, int inner, int columns, const double* a, const double* b, bool transpose_b,
              double* c) {
  dgemm_(transpose_b ? "T" : "N", "N", &columns, &rows, &inner, &one, b,
         transpose_b ? &inner : &columns, a, &inner, &zero, c, &columns, 1, 1);
}

void solve(int n, int columns, const double* lower, double* b) {
  dtrsm_("R", "U", "N", "N", &columns, &n, &one, lower, &n, b, &columns, 1, 1, 1, 1);
}

// The result holds LAPACK's block reflectors, then the sign that each column was given.
std::vector<double> triangularise(int n, int columns, double* lower, double* b) {
  std::vector<double> reflections(area(panel + 1, n));
  std::vector<double> work(area(panel, n));
  int status = 0;
  dtpqrt_(&columns, &n, &no_trapezoid, &panel, lower, &n, b, &columns, reflections.data(), &panel,
          work.data(), &status);
  double* sign = &reflections[area(panel, n)];
  for (int i = 0; i < n; ++i) {
    sign[i] = lower[i * n + i] < 0 ? -1 : 1;
    for (int j = 0; j <= i; ++j) lower[i * n + j] *= sign[j];
  }
  return reflections;
}

void reflect(int n, int columns, const double* b, const std::vector<double>& reflections, int rows,
             double* left, double* right) {
  std::vector<double> work(area(panel, rows));
  int status = 0;
  dtpmqrt_("L", "T", &columns, &rows, &n, &no_trapezoid, &panel, b, &columns, reflections.data(),
           &panel, left, &n, right, &columns, work.data(), &status, 1, 1);
  const double* sign = &reflections[area(panel, n)];
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < n; ++j) left[i * n + j] *= sign[j];
  }
}

int pivoted_cholesky(int n, double* a, double tolerance, std::vector<int>& order) {
  order.resize(n);
  if (n == 0) return 0;
  std::vector<double> work(area(2, n));
  int rank = 0;
  int status = 0;
  for (int i = 0; i < n; ++i) order[i] = i + 1;
  dpstrf_("L", &n, a, &n, order.data(), &rank, &tolerance, work.data(), &status, 1);
  for (int& index : order) --index;
  return rank;
}

}  // namespace twofilter::small::lapack
