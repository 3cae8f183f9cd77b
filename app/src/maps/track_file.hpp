// Opens a file of tracks in any format that is read, as rows.
#pragma once

#include <memory>

#include "fixes/fix_reader.hpp"
#include "io/text_input.hpp"

namespace twofilter::app {

struct TrackFile {
  std::unique_ptr<Rows> rows;
  /// Those given, with the columns that the format fixes.
  TableOptions options;
  /// The text of a GPX file.
  std::string gpx{};
};

/// The format is told by the text, not by the file's name. Throws InputError.
TrackFile open_track_file(TextInput& input, const TableOptions& options);

}  // namespace twofilter::app
