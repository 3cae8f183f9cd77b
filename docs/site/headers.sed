# A header's opening comment describes the file, and what is indented in it is code.
1,/^#(pragma once|ifndef)/{
  s|^//   |///     |
  s#^//( |$)#///\1#
}
1{/@file|^\/\*\*/!s|^|/** @file */ |}
s|\[\[nodiscard\]\] ||
