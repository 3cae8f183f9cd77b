// Output that appears whole or not at all: a file is written under another name, and takes its
// own only on `commit`.
#pragma once

#include <fmt/format.h>

#include <optional>
#include <string>
#include <string_view>

namespace twofilter::app {

class Output {
 public:
  /// An empty `path` or "-" is standard output. Throws InputError if it cannot be written.
  explicit Output(const std::string& path);
  /// Only gathers text, for `move_to`.
  Output() = default;
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output();

  void put(char c) { buffer_.push_back(c); }
  void put(std::string_view text) {
    buffer_.append(text);
    if (buffer_.size() >= (1U << 16U) && descriptor_ >= 0) flush();
  }
  /// In the fewest digits that read back exactly.
  void put(double number);
  void put(std::size_t count);

  void flush();
  void move_to(Output& other);
  /// Writes out and closes. With several outputs, finish all before committing any.
  void finish();
  void commit();
  /// Gives the file its name now, so that it grows where it can be seen, and stays after an error.
  void publish();

 private:
  [[noreturn]] void fail() const;
  void write_out(fmt::memory_buffer& text) const;

  std::string name_;
  std::string path_;
  std::string staged_;  // empty for a stream
  int descriptor_ = -1;
  fmt::memory_buffer buffer_;
};

/// It is safe in a signal handler.
void remove_staged_files();

/// The descriptor that a path such as /dev/stderr or /dev/fd/3 stands for. "" and "-" are 1.
std::optional<int> descriptor_named(const std::string& path);

}  // namespace twofilter::app
