#include "io/output.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <charconv>
#include <filesystem>
#include <system_error>
#include <utility>

#include "io/input_error.hpp"

namespace twofilter::app {
namespace {

namespace fs = std::filesystem;

std::array<std::atomic<const char*>, 8> staged_files{};

void replace_staged(const char* before, const char* after) {
  for (std::atomic<const char*>& slot : staged_files) {
    const char* expected = before;
    if (slot.compare_exchange_strong(expected, after)) return;
  }
}

}  // namespace

void remove_staged_files() {
  for (const std::atomic<const char*>& slot : staged_files) {
    if (const char* path = slot.load()) unlink(path);
  }
}

std::optional<int> descriptor_named(const std::string& path) {
  constexpr int most_links = 8;
  if (path.empty() || path == "-") return STDOUT_FILENO;
  std::error_code error;
  const fs::path own = fs::canonical("/dev/fd", error);
  fs::path link = fs::absolute(path, error);
  for (int links = 0; links < most_links && !error; ++links) {
    const std::string last = link.filename();
    int number = 0;
    if (fs::canonical(link.parent_path(), error) == own &&
        std::from_chars(last.data(), last.data() + last.size(), number).ec == std::errc())
      return number;
    link = link.parent_path() / fs::read_symlink(link, error);
  }
  return {};
}

Output::Output(const std::string& path) : name_(path), path_(path) {
  if (const std::optional<int> given = descriptor_named(path)) {
    if (given == STDOUT_FILENO) name_ = "standard output";
    errno = EBADF;
    // Those that close on exec are the program's own, not the caller's.
    if (fcntl(*given, F_GETFD) == 0) descriptor_ = fcntl(*given, F_DUPFD_CLOEXEC, 0);
    if (descriptor_ < 0) fail();
    return;
  }
  struct stat existing {};
  const bool exists = stat(path.c_str(), &existing) == 0;
  if (exists && !S_ISREG(existing.st_mode)) {  // a pipe or a device cannot be replaced
    descriptor_ = open(path.c_str(), O_WRONLY | O_CLOEXEC);
    if (descriptor_ < 0) fail();
    return;
  }
  if (exists && access(path.c_str(), W_OK) != 0) fail();
  if (exists) path_ = fs::canonical(path);  // keep a symbolic link
  for (int attempt = 0; descriptor_ < 0; ++attempt) {
    staged_ = fs::path(path_).replace_filename(fmt::format(".twofilter-{}-{}", getpid(), attempt));
    descriptor_ = open(staged_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor_ < 0 && errno != EEXIST) fail();
  }
  if (exists) fchmod(descriptor_, existing.st_mode & 0777U);
  replace_staged(nullptr, staged_.c_str());
}

Output::~Output() {
  if (descriptor_ >= 0) close(descriptor_);
  if (staged_.empty()) return;
  unlink(staged_.c_str());
  replace_staged(staged_.c_str(), nullptr);
}

void Output::fail() const {
  throw InputError(
      fmt::format("{}: cannot write: {}", name_, std::generic_category().message(errno)));
}

void Output::put(double number) {
  std::array<char, 32> digits;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  const char* end = std::to_chars(digits.begin(), digits.end(), number + 0.0).ptr;  // no "-0"
  put(std::string_view(digits.data(), end));
}

void Output::put(std::size_t count) { put(std::string_view(fmt::format_int(count).c_str())); }

void Output::write_out(fmt::memory_buffer& text) const {
  for (std::size_t done = 0; done < text.size();) {
    const ssize_t count = write(descriptor_, text.data() + done, text.size() - done);
    if (count < 0 && errno != EINTR) fail();
    if (count > 0) done += count;
  }
  text.clear();
}

void Output::flush() { write_out(buffer_); }

void Output::move_to(Output& other) {
  other.flush();
  other.write_out(buffer_);
}

void Output::finish() {
  if (descriptor_ < 0) return;
  flush();
  if (close(std::exchange(descriptor_, -1)) != 0) fail();
}

void Output::commit() {
  finish();
  publish();
}

void Output::publish() {
  if (staged_.empty()) return;
  if (rename(staged_.c_str(), path_.c_str()) != 0) fail();
  replace_staged(staged_.c_str(), nullptr);
  staged_.clear();
}

}  // namespace twofilter::app
