#include "io/text_input.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <array>
#include <cerrno>
#include <utility>

#include "io/foreign_formats.hpp"
#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {
namespace {

using namespace std::string_view_literals;

bool is_ascii(std::string_view bytes) {
  unsigned char bits = 0;
  for (const char c : bytes) bits |= static_cast<unsigned char>(c);
  return bits < 0x80;
}

bool is_control(char c) {
  return static_cast<unsigned char>(c) < ' ' && c != '\t' && c != '\n' && c != '\r' && c != '\x1A';
}

/// The encoding that the start of a file gives away, or none. Removes a byte-order mark.
std::string marked_encoding(std::string& bytes) {
  constexpr std::array marks{
      std::pair{"\xEF\xBB\xBF"sv, "UTF-8"}, std::pair{"\xFF\xFE\0\0"sv, "UTF-32LE"},
      std::pair{"\0\0\xFE\xFF"sv, "UTF-32BE"}, std::pair{"\xFF\xFE"sv, "UTF-16LE"},
      std::pair{"\xFE\xFF"sv, "UTF-16BE"}};
  for (const auto& [mark, encoding] : marks) {
    if (!bytes.starts_with(mark)) continue;
    bytes.erase(0, mark.size());
    return encoding;
  }
  if (bytes.size() >= 4 && (bytes[0] == 0) != (bytes[1] == 0) &&
      (bytes[2] == 0) != (bytes[3] == 0)) {
    return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
  }
  return {};
}

/// The encoding that an XML declaration names, if it is a legacy one.
std::string declared_encoding(std::string_view bytes) {
  if (!bytes.starts_with("<?xml")) return {};
  const std::string declaration = to_lower(bytes.substr(0, bytes.find("?>")));
  const std::size_t open = declaration.find_first_of("\"'", declaration.find("encoding"));
  if (open == std::string::npos) return {};
  const std::string name =
      declaration.substr(open + 1, declaration.find_first_of("\"'", open + 1) - open - 1);
  return name.starts_with("utf") ? "" : name;
}

}  // namespace

class TextInput::Converter {
 public:
  explicit Converter(const std::string& encoding) : handle_(iconv_open("UTF-8", encoding.c_str())) {
    if (reinterpret_cast<std::intptr_t>(handle_) == -1) {
      throw InputError(fmt::format("the encoding {} is unknown", in_quotes(encoding)));
    }
  }
  Converter(const Converter&) = delete;
  Converter& operator=(const Converter&) = delete;
  ~Converter() { iconv_close(handle_); }

  /// Moves whole characters from `bytes` to `text`. False if it stops at an invalid one.
  bool convert(std::string& bytes, std::string& text) {
    const std::size_t before = text.size();
    std::size_t unread = bytes.size();
    std::size_t room = 4 * unread;
    text.resize(before + room);
    char* from = bytes.data();
    char* to = &text[before];
    const bool valid = iconv(handle_, &from, &unread, &to, &room) != static_cast<std::size_t>(-1) ||
                       errno == EINVAL;
    text.resize(text.size() - room);
    bytes.erase(0, bytes.size() - unread);
    return valid;
  }

 private:
  iconv_t handle_;
};

TextInput::TextInput(const std::string& path, std::string encoding, Notes notes)
    : source_(path), encoding_(std::move(encoding)), notes_(std::move(notes)) {}

TextInput::~TextInput() = default;

void TextInput::detect_encoding() {
  started_ = true;
  constexpr std::size_t longest_mark = 16;
  while (bytes_.size() < (bytes_.find('\n') == std::string::npos ? longest_mark : 4) && !ended_)
    read_bytes();
  refuse_foreign_format(name(), bytes_);
  if (holds_text_ != nullptr && std::ranges::any_of(bytes_, is_control)) {
    constexpr std::size_t patience = 1U << 16U;
    std::string start = bytes_.substr(0, longest_mark);
    const bool is_wide = !marked_encoding(start).empty();
    while (!is_wide && !holds_text_(bytes_) && bytes_.size() < patience && !ended_) read_bytes();
    has_binary_ = holds_text_(bytes_);
    if (has_binary_) return;
  }
  if (std::string marked = marked_encoding(bytes_); !marked.empty()) encoding_ = std::move(marked);
  if (encoding_.empty()) encoding_ = declared_encoding(bytes_);
  if (!encoding_.empty()) converter_ = std::make_unique<Converter>(encoding_);
}

void TextInput::decode(std::string& text) {
  if (has_binary_ && !converter_) {
    for (char& c : bytes_) c = is_control(c) || static_cast<unsigned char>(c) > '~' ? ' ' : c;
  }
  if ((has_binary_ && !converter_) || (encoding_.empty() && is_ascii(bytes_))) {
    text += bytes_;
    bytes_.clear();
    return;
  }
  if (!converter_) converter_ = std::make_unique<Converter>("UTF-8");
  if (converter_->convert(bytes_, text) && (!ended_ || bytes_.empty())) return;
  if (ended_ && was_stopped()) return bytes_.clear();
  if (!encoding_.empty()) {
    throw InputError(fmt::format("{}: is not valid {}; name its encoding with --encoding", name(),
                                 in_quotes(encoding_)));
  }
  notes_(fmt::format("{} is not UTF-8, so it is read as Windows-1252; --encoding names another",
                     name()));
  encoding_ = "Windows-1252";
  converter_ = std::make_unique<Converter>(encoding_);
  decode(text);
}

bool TextInput::append_to(std::string& text) {
  if (!peeked_.empty()) {
    text += std::exchange(peeked_, {});
    return true;
  }
  const std::size_t before = text.size();
  while (text.size() == before && !(ended_ && bytes_.empty())) {
    if (started_) {
      read_bytes();
    } else {
      detect_encoding();
    }
    decode(text);
  }
  if (text.find('\0', before) != std::string::npos) {
    throw InputError(fmt::format("{}: holds NUL bytes, so it is not a text file", name()));
  }
  return text.size() > before;
}

std::string_view TextInput::peek(const std::function<bool(std::string_view)>& is_enough) {
  constexpr std::size_t patience = 1U << 20U;
  std::string text = std::exchange(peeked_, {});
  while (!is_enough(text) && text.size() < patience && append_to(text)) {
  }
  return peeked_ = std::move(text);
}

std::string TextInput::read_all(std::size_t limit) {
  const bool too_large = source_.stored_size() > limit;
  std::string text;
  while (!too_large && text.size() <= limit && append_to(text)) {
  }
  if (too_large || text.size() > limit) {
    throw InputError(fmt::format("{}: is larger than the limit of {} MiB", name(), limit >> 20U));
  }
  return text;
}

}  // namespace twofilter::app
