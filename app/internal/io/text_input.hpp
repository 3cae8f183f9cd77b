// Reads a file or standard input as UTF-8, piece by piece, whatever it was saved as. This is the
// one place that knows about encodings.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

#include "io/byte_input.hpp"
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
  [[nodiscard]] const std::string& name() const { return source_.name(); }
  [[nodiscard]] bool was_stopped() const { return source_.was_stopped(); }
  ByteInput& source() { return source_; }

  /// From now on each byte that is no printable ASCII, and ends no line, becomes a space.
  void pass_over_binary() { has_binary_ = true; }
  /// The same from the start, if that is binary and `holds_text`. Call it before any reading.
  void pass_over_binary_if(bool (*holds_text)(std::string_view)) { holds_text_ = holds_text; }
  [[nodiscard]] bool has_binary() const { return has_binary_; }

  /// Appends what can be read now, which in a pipe may be little. False at the end.
  bool append_to(std::string& text);

  /// The start of the text, which is not consumed: until `is_enough` of it, its end, or 1 MiB.
  std::string_view peek(const std::function<bool(std::string_view)>& is_enough);

  /// The rest of the text. Throws InputError if that is more than `limit` bytes.
  std::string read_all(std::size_t limit);

 private:
  class Converter;

  void read_bytes() { ended_ = !source_.append_to(bytes_); }
  void detect_encoding();
  void decode(std::string& text);

  ByteInput source_;
  std::string encoding_;
  Notes notes_;
  bool (*holds_text_)(std::string_view) = nullptr;
  bool has_binary_ = false;
  bool started_ = false;
  bool ended_ = false;
  std::string bytes_;   // read, and not yet decoded
  std::string peeked_;  // decoded, and not yet handed out
  std::unique_ptr<Converter> converter_;
};

}  // namespace twofilter::app
