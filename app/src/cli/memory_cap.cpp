// As it is loaded, OpenBLAS starts threads that each reserve a large buffer, and try for ever if
// they cannot. So under a cap on memory the program starts again at once, with no such threads.
// This needs Linux's loader; other systems go without it.
#ifdef __linux__

#include <dlfcn.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <mutex>
#include <string_view>

#include "io/output.hpp"

namespace {

bool is_capped(int resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

bool is_memory_capped() { return is_capped(RLIMIT_AS) || is_capped(RLIMIT_DATA); }

/// It runs before any library is set up, so it allocates nothing.
void start_without_blas_threads(int /*count*/, char** words, char** environment) {
  static std::array<char, 23> one_thread{"OPENBLAS_NUM_THREADS=1"};
  static std::array<char*, 4096> changed{one_thread.data()};
  if (!is_memory_capped()) return;
  for (std::size_t i = 0; environment[i] != nullptr; ++i) {
    if (std::string_view(environment[i]) == one_thread.data() || i + 2 >= changed.size()) return;
    changed[i + 1] = environment[i];
  }
  execve("/proc/self/exe", words, changed.data());
}

[[gnu::section(".preinit_array"), gnu::used]] auto* const before_libraries =
    &start_without_blas_threads;

std::atomic<int> buffers_in_use = 0;
std::atomic<int> buffers_made = 0;
std::mutex making_buffer;

/// No exception can pass through OpenBLAS.
void require_room_for_buffer() {
  constexpr std::size_t size = 129U << 20U;
  constexpr std::string_view message =
      "twofilter: out of memory; OpenBLAS reserves 128 MiB for each thread that calls it\n";
  void* room = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (room != MAP_FAILED) return void(munmap(room, size));
  twofilter::app::remove_staged_files();
  std::ignore = write(STDERR_FILENO, message.data(), message.size());
  _exit(1);
}

}  // namespace

// The same loop would hold up a call of the program's own. OpenBLAS finds these two before its own,
// so they can see that a further buffer fits before it tries.
extern "C" [[gnu::weak, gnu::visibility("default")]] void* blas_memory_alloc(int position) {
  static auto* const own = reinterpret_cast<void* (*)(int)>(dlsym(RTLD_NEXT, "blas_memory_alloc"));
  if (++buffers_in_use <= buffers_made) return own(position);
  const std::scoped_lock lock(making_buffer);
  if (is_memory_capped()) require_room_for_buffer();
  void* buffer = own(position);
  ++buffers_made;
  return buffer;
}

extern "C" [[gnu::weak, gnu::visibility("default")]] void blas_memory_free(void* buffer) {
  static auto* const own = reinterpret_cast<void (*)(void*)>(dlsym(RTLD_NEXT, "blas_memory_free"));
  own(buffer);
  --buffers_in_use;
}

#endif
