#include "twofilter/errors.hpp"

#include "checks/text.hpp"

namespace twofilter {

Error::Error(const std::string& field, std::optional<std::size_t> step, const std::string& cause)
    : std::runtime_error(step ? detail::text(field, " at step ", *step, ": ", cause)
                              : detail::text(field, ": ", cause)),
      field_(field),
      step_(step),
      cause_(cause) {}

}  // namespace twofilter
