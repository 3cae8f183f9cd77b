#include "io/foreign_formats.hpp"

#include <fmt/format.h>

#include <array>

#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {
namespace {

using namespace std::string_view_literals;

struct ForeignFormat {
  std::size_t offset;
  std::string_view mark;
  std::string_view advice;
};

constexpr std::string_view workbook = "a workbook; save its sheet as CSV";
constexpr std::array foreign_formats{
    ForeignFormat{
        8, ".FIT",
        "a FIT file; convert it with: gpsbabel -i garmin_fit -f IN.fit -o gpx -F OUT.gpx"},
    ForeignFormat{0, "PAR1\x15",
                  "a Parquet file; write it as CSV with pandas.read_parquet(IN).to_csv(OUT), or "
                  "give the frame to twofilter.smooth_tracks"},
    ForeignFormat{0, "ARROW1\0"sv,
                  "an Arrow or Feather file; write it as CSV with "
                  "pandas.read_feather(IN).to_csv(OUT)"},
    ForeignFormat{0, "\xD0\xCF\x11\xE0", workbook},
    ForeignFormat{4, "1AY&SY", "compressed with bzip2; pipe it through bzcat"},
    ForeignFormat{0, "\xFD\x37zXZ", "compressed with xz; pipe it through xzcat"},
    ForeignFormat{0, "\x28\xB5\x2F\xFD", "compressed with zstd; pipe it through zstdcat"},
    ForeignFormat{0, "\x1F\x8B", "compressed twice; pipe it through zcat"},
    ForeignFormat{0, "7z\xBC\xAF", "a 7-Zip archive; unpack it first"},
    ForeignFormat{257, "ustar\0"sv, "a tar archive; unpack it first"},
    ForeignFormat{257, "ustar  \0"sv, "a tar archive; unpack it first"},
    ForeignFormat{0, "SQLite format 3",
                  "an SQLite database or a GeoPackage; export its table as CSV"},
    ForeignFormat{0, "\0\0\x27\x0A"sv,
                  "a shapefile; convert it with: ogr2ogr -f CSV -lco GEOMETRY=AS_WKT OUT.csv IN"},
    ForeignFormat{0, "\x89HDF", "an HDF5 or NetCDF file; export its table as CSV"}};

std::string_view advice_on_zip(const std::string& name, std::string_view start) {
  const auto holds = [&](std::string_view part) { return start.find(part) != std::string::npos; };
  const std::string lower = to_lower(name);
  if (lower.ends_with(".kmz") || holds("doc.kml"))
    return "a KMZ file, which is a zip archive; pipe the KML out with: unzip -p IN.kmz '*.kml'";
  if (lower.ends_with(".xlsx") || holds("[Content_Types].xml") || holds("opendocument"))
    return workbook;
  return "a zip archive; unpack it, or pipe it through unzip -p";
}

}  // namespace

void refuse_foreign_format(const std::string& name, std::string_view start) {
  std::string_view advice = start.starts_with("PK\3\4") ? advice_on_zip(name, start) : "";
  for (const ForeignFormat& format : foreign_formats) {
    if (start.substr(std::min(format.offset, start.size())).starts_with(format.mark))
      advice = format.advice;
  }
  if (start.starts_with('A') && start.substr(0, 200).find("\nHFDTE") != std::string::npos)
    advice = "an IGC flight log; convert it with: gpsbabel -i igc -f IN.igc -o gpx -F OUT.gpx";
  if (!advice.empty()) throw InputError(fmt::format("{}: is {}", name, advice));
}

}  // namespace twofilter::app
