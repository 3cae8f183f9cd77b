#include "support/allocations.hpp"

#include <atomic>
#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <new>

namespace {

std::atomic<std::size_t> allocation_count = 0;
std::atomic<std::size_t> allocated_bytes = 0;

/// The count from which allocations fail.
std::atomic<std::size_t> first_failure = SIZE_MAX;

/// False if it is to fail.
bool note_allocation(std::size_t size) {
  allocated_bytes += size;
  return allocation_count++ < first_failure;
}

}  // namespace

#ifdef __APPLE__

// Apple's linker cannot wrap a function, so Armadillo's allocations go uncounted there.
void* operator new(std::size_t size) {
  if (!note_allocation(size)) throw std::bad_alloc();
  if (void* memory = std::malloc(size + 1)) return memory;
  throw std::bad_alloc();
}

void operator delete(void* memory) noexcept { std::free(memory); }

#else

// The linker sends the program's own calls of these functions here: see tests/CMakeLists.txt.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void* __real__Znwm(std::size_t size);
void* __real__ZnwmSt11align_val_t(std::size_t size, std::align_val_t alignment);
int __real_posix_memalign(void** result, std::size_t alignment, std::size_t size);

void* __wrap__Znwm(std::size_t size) {
  if (!note_allocation(size)) throw std::bad_alloc();
  return __real__Znwm(size);
}

void* __wrap__ZnwmSt11align_val_t(std::size_t size, std::align_val_t alignment) {
  if (!note_allocation(size)) throw std::bad_alloc();
  return __real__ZnwmSt11align_val_t(size, alignment);
}

int __wrap_posix_memalign(void** result, std::size_t alignment, std::size_t size) {
  if (!note_allocation(size)) return ENOMEM;
  return __real_posix_memalign(result, alignment, size);
}
}
// NOLINTEND(readability-identifier-naming)

#endif

namespace twofilter::test {

Allocations allocations_of(const std::function<void()>& work) {
  const Allocations before{allocation_count, allocated_bytes};
  work();
  return {allocation_count - before.count, allocated_bytes - before.bytes};
}

void with_memory_for(std::size_t allocations, const std::function<void()>& work) {
  first_failure = allocation_count + allocations;
  work();
  first_failure = SIZE_MAX;
}

}  // namespace twofilter::test
