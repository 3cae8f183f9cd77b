// The bytes of a file or of standard input, piece by piece, unpacked if they are gzip.
#pragma once

#include <functional>
#include <memory>
#include <string>

namespace twofilter::app {

class ByteInput {
 public:
  /// `path` is "-" for standard input. Throws InputError, as `append_to` does.
  explicit ByteInput(const std::string& path);
  ByteInput(const ByteInput&) = delete;
  ByteInput& operator=(const ByteInput&) = delete;
  ~ByteInput();

  /// For messages.
  [[nodiscard]] const std::string& name() const { return name_; }
  /// Whether it is a pipe or a device, which can be read only once.
  [[nodiscard]] bool is_live() const { return is_live_; }
  /// As it is stored, or 0.
  [[nodiscard]] std::size_t stored_size() const { return stored_size_; }

  /// Appends what can be read now, which in a pipe may be little. False at the end.
  bool append_to(std::string& bytes);

  /// Has `act` called whenever reading on would have to wait for a writer.
  void before_waiting(std::function<void()> act) { before_waiting_ = std::move(act); }
  /// Has a live input end early, once this descriptor can be read. Any other then throws.
  void stop_on(int descriptor) { stop_descriptor_ = descriptor; }
  [[nodiscard]] bool was_stopped() const { return was_stopped_; }

 private:
  class Unpacker;

  bool wait();
  bool read_stored(std::string& bytes);

  std::string name_;
  int descriptor_;
  bool is_live_ = true;
  std::size_t stored_size_ = 0;
  std::function<void()> before_waiting_;
  int stop_descriptor_ = -1;
  int reads_since_stop_ = 0;
  bool was_stopped_ = false;
  bool started_ = false;
  bool ended_ = false;
  std::string packed_;
  std::unique_ptr<Unpacker> unpacker_;
};

}  // namespace twofilter::app
