#include "maps/readers.hpp"
#include "maps/xml_file.hpp"

namespace twofilter::app {
namespace {

std::string_view tcx_column(pugi::xml_node leaf) {
  for (const auto& [element, column] : {std::pair{"Time", "time"},
                                        {"LatitudeDegrees", "lat"},
                                        {"LongitudeDegrees", "lon"},
                                        {"AltitudeMeters", "ele"}}) {
    if (is_named(leaf, element)) return column;
  }
  return local_name((is_named(leaf, "Value") ? leaf.parent() : leaf).name());
}

}  // namespace

void read_tcx(XmlFile& file, PointRows& to) {
  for (const auto& [kind, title] : {std::pair{"Activity", "Id"}, {"Course", "Name"}}) {
    for (const pugi::xml_node whole : descendants_named(file.root(), kind)) {
      to.start_track(child_text(whole, title));
      std::size_t segment = 1;
      // A new lap goes straight on, but a new track within a lap comes after a pause.
      for (pugi::xml_node lap; const pugi::xml_node part : descendants_named(whole, "Track")) {
        segment += std::exchange(lap, part.parent()) == part.parent() ? 1 : 0;
        for (const pugi::xml_node point : children_named(part, "Trackpoint")) {
          to.add_point(file.line_of(point), segment);
          set_leaves(point, to, tcx_column);
        }
      }
    }
  }
}

}  // namespace twofilter::app
