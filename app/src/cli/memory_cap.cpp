// As it is loaded, OpenBLAS starts threads that each reserve a large buffer, and try for ever if
// they cannot. So under a cap on memory the program starts again at once, with no such threads.
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <string_view>

namespace {

bool is_capped(int resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

/// It runs before any library is set up, so it allocates nothing.
void start_without_blas_threads(int /*count*/, char** words, char** environment) {
  static std::array<char, 23> one_thread{"OPENBLAS_NUM_THREADS=1"};
  static std::array<char*, 4096> changed{one_thread.data()};
  if (!is_capped(RLIMIT_AS) && !is_capped(RLIMIT_DATA)) return;
  for (std::size_t i = 0; environment[i] != nullptr; ++i) {
    if (std::string_view(environment[i]) == one_thread.data() || i + 2 >= changed.size()) return;
    changed[i + 1] = environment[i];
  }
  execve("/proc/self/exe", words, changed.data());
}

[[gnu::section(".preinit_array"), gnu::used]] auto* const before_libraries =
    &start_without_blas_threads;

}  // namespace
