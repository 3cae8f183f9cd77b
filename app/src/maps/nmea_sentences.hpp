// The sentences of NMEA 0183, wherever they stand in a line, and whether a text is a log of them.
#pragma once

#include <string_view>
#include <vector>

namespace twofilter::app {

/// Takes the next one off the line, from its `$` up to the next. Empty if there is none.
std::string_view take_sentence(std::string_view& line);

class Sentence {
 public:
  /// It refers to the text.
  explicit Sentence(std::string_view text);

  [[nodiscard]] bool has_checksum() const { return has_checksum_; }
  [[nodiscard]] bool is_intact() const { return is_intact_; }
  [[nodiscard]] std::string_view talker() const { return fields_[0].substr(0, 2); }
  /// Whichever talker it is of. One that starts with P is a maker's own.
  [[nodiscard]] std::string_view kind() const {
    return fields_[0].starts_with('P') ? "" : fields_[0].substr(2);
  }
  /// Field 0 is the talker and the kind.
  std::string_view operator[](std::size_t i) const { return i < fields_.size() ? fields_[i] : ""; }

 private:
  std::vector<std::string_view> fields_;
  bool has_checksum_;
  bool is_intact_;
};

/// Whether any has a checksum that holds.
bool holds_sentence(std::string_view bytes);
/// Lines that say nothing of the format: comments, and encoded AIS.
bool is_beside_nmea(std::string_view line);
bool is_nmea(std::string_view start);
bool is_encoded_ais(std::string_view start);

}  // namespace twofilter::app
