# A header's opening comment describes the file, and what is indented in it is code.
1,/^#(pragma once|ifndef)/{
  s|^//   |///     |
  s#^//( |$)#///\1#
}
1{/@file|^\/\*\*/!s|^|/// @file\n|}
s|\[\[nodiscard\]\] ||
# Copies, moves and destructors do what they always do.
/^  (~|(\w+& operator=|\w+)\((const )?\w+&&? ?(other)?\)( noexcept)?( = (default|delete))?;$)/s|.*||
s|^  using Error::Error;||
# Nor is what makes a structured binding work a thing to call.
/^  template <std::size_t I>$/,/^  }$/s|.*||
/^template <>$/,$s|.*||
# Sphinx lets a name be declared once: neither the namespace on each page, nor an enum and its typedef.
/^(namespace twofilter \{|\} +\/\/ namespace twofilter)$/s|.*||
s|^typedef enum|enum|
s|^\} twofilter_\w*status;|};|
