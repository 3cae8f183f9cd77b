#include "filtering/filter.hpp"

#include "filtering/bank_filter.hpp"
#include "filtering/window_filter.hpp"

namespace twofilter::detail {

std::unique_ptr<Filter> Filter::of(std::shared_ptr<const StepModel> model, bool smooths) {
  if (model->mode_set() != nullptr || !smooths)
    return std::make_unique<BankFilter>(std::move(model), smooths);
  return std::make_unique<WindowFilter>(std::move(model));
}

}  // namespace twofilter::detail
