#include "maps/nmea_sentences.hpp"

#include <fmt/format.h>

#include "io/strings.hpp"

namespace twofilter::app {

std::string_view take_sentence(std::string_view& line) {
  constexpr std::size_t address = 6;
  while (true) {
    line.remove_prefix(std::min(line.find('$'), line.size()));
    const std::string_view text = line.substr(0, line.find('$', 1));
    line.remove_prefix(text.size());
    if (text.empty() || (text.size() > address && text[address] == ',' &&
                         std::ranges::all_of(text.substr(1, address - 1),
                                             [](char c) { return c >= 'A' && c <= 'Z'; })))
      return text;
  }
}

Sentence::Sentence(std::string_view text) {
  const std::size_t star = text.find('*');
  std::string_view body = text.substr(1, star - 1);
  has_checksum_ = star != std::string_view::npos;
  unsigned sum = 0;
  for (const char c : body) sum ^= static_cast<unsigned char>(c);
  is_intact_ = !has_checksum_ || to_lower(text.substr(star + 1, 2)) == fmt::format("{:02x}", sum);
  for (std::size_t end = 0; end != std::string_view::npos; body.remove_prefix(end + 1)) {
    end = body.find(',');
    fields_.push_back(trimmed(body.substr(0, end)));
  }
}

bool holds_sentence(std::string_view bytes) {
  for (std::string_view text; !(text = take_sentence(bytes)).empty();) {
    if (const Sentence sentence(text); sentence.has_checksum() && sentence.is_intact()) return true;
  }
  return false;
}

bool is_encoded_ais(std::string_view start) {
  constexpr std::size_t talker = 2;
  const std::string_view line = start.substr(0, start.find_first_of("\r\n"));
  const std::string_view kind = line.substr(std::min(line.rfind('!'), line.size())).substr(0, 7);
  return kind.size() > talker && (kind.ends_with("VDM,") || kind.ends_with("VDO,"));
}

bool is_beside_nmea(std::string_view line) {
  return line.starts_with('#') || line.starts_with('!') || line.starts_with("//") ||
         is_encoded_ais(line);
}

bool is_nmea(std::string_view start) {
  constexpr int most_lines = 200;
  // Below a header, sentences with something in front are cells of a table.
  bool has_header = false;
  for (int i = 0; i < most_lines && !start.empty(); ++i) {
    std::string_view line = start.substr(0, start.find_first_of("\r\n"));
    start = trimmed(start.substr(line.size()));
    if (is_beside_nmea(line) || (has_header && !line.starts_with('$'))) continue;
    const bool ends_sentence = i == 0 && line.size() >= 3 && line[line.size() - 3] == '*' &&
                               is_digit(line[line.size() - 2]);
    has_header = has_header || line.find_first_of(",;\t|") != std::string_view::npos;
    if (ends_sentence || !take_sentence(line).empty()) return true;
  }
  return false;
}

}  // namespace twofilter::app
