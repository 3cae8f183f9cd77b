// Reads a file or standard input as UTF-8, piece by piece, whatever it was saved as. This is the
// one place that knows about encodings.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

#include "io/notes.hpp"

namespace twofilter::app {

class TextInput {
 public:
  /// `path` is "-" for standard input. An empty `encoding` is taken from the byte-order mark, the
  /// XML declaration or the bytes themselves.
  TextInput(const std::string& path, std::string encoding, Notes notes);
  TextInput(const TextInput&) = delete;
  TextInput& operator=(const TextInput&) = delete;
  ~TextInput();

  /// For messages.
  [[nodiscard]] const std::string& name() const { return name_; }

  /// Appends what can be read now, which in a pipe may be little. False at the end.
  bool append_to(std::string& text);

  /// The first character that is not blank, or 0 if there is none. It is not consumed.
  char first_character();

  /// The rest of the text. Throws InputError if that is more than `limit` bytes.
  std::string read_all(std::size_t limit);

  /// Has `act` called whenever reading on would have to wait for a writer.
  void before_waiting(std::function<void()> act) { before_waiting_ = std::move(act); }

 private:
  class Converter;

  bool read_bytes();
  void detect_encoding();
  void decode(std::string& text);

  std::string name_;
  std::string encoding_;
  Notes notes_;
  std::function<void()> before_waiting_;
  int descriptor_ = 0;
  bool started_ = false;
  bool ended_ = false;
  std::string bytes_;   // read, and not yet decoded
  std::string peeked_;  // decoded, and not yet handed out
  std::unique_ptr<Converter> converter_;
};

}  // namespace twofilter::app
