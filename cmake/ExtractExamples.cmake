# cmake -DOUTPUT=FILE -DSOURCES=FILE;... -P ExtractExamples.cmake
#
# Writes the C++ examples of the given files to OUTPUT, each in a namespace of its own. In Markdown
# an example is a `cpp` block. In a header it is a run of comment lines that are indented, the first
# of which is an #include.

file(WRITE ${OUTPUT} "")
set(count 0)
foreach(source IN LISTS SOURCES)
  file(READ ${source} rest)
  set(pattern "\n//(   #include[^\n]*(\n//   [^\n]*|\n//)*)\n")
  if(source MATCHES "\\.md$")
    set(pattern "```cpp\n([^`]*)```")
  endif()
  while(rest MATCHES "${pattern}")
    string(FIND "${rest}" "${CMAKE_MATCH_0}" start)
    string(LENGTH "${CMAKE_MATCH_0}" length)
    string(REPLACE "\n//" "\n" example "${CMAKE_MATCH_1}")
    math(EXPR end "${start} + ${length}")
    string(SUBSTRING "${rest}" ${end} -1 rest)

    string(REGEX MATCHALL "#include <[^>]*>" includes "${example}")
    list(JOIN includes "\n" includes)
    string(REGEX REPLACE "#include <[^>]*>" "" example "${example}")
    math(EXPR count "${count} + 1")
    file(APPEND ${OUTPUT} "// ${source}\n${includes}\nnamespace example${count} {\n${example}\n}\n")
  endwhile()
endforeach()
if(count EQUAL 0)
  message(FATAL_ERROR "found no example")
endif()
