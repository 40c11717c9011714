# cmake -DPROJECT=DIR -DMANUAL=DIR -P StageManual.cmake
#
# Lays out the manual as it is installed: the README beside the pages of docs/, the example configs
# in examples/, and any other file that a page links to in source/. Links are changed to match.

cmake_minimum_required(VERSION 3.25)

file(REMOVE_RECURSE ${MANUAL})
file(COPY ${PROJECT}/docs/ ${PROJECT}/config/examples DESTINATION ${MANUAL})

file(GLOB pages RELATIVE ${PROJECT} ${PROJECT}/README.md ${PROJECT}/docs/*.md)
foreach(page IN LISTS pages)
  file(READ ${PROJECT}/${page} text)
  cmake_path(GET page PARENT_PATH folder)
  cmake_path(GET page FILENAME name)
  # An unmatched bracket would keep CMake from splitting the list.
  string(REPLACE "](" "<link>" marked "${text}")
  string(REGEX MATCHALL "<link>[^)#:]+[)#]" links "${marked}")
  list(REMOVE_DUPLICATES links)
  foreach(link IN LISTS links)
    string(REGEX MATCH "^<link>(.*)(.)$" link "${link}")
    set(written ${CMAKE_MATCH_1})
    set(end ${CMAKE_MATCH_2})
    cmake_path(APPEND folder ${written} OUTPUT_VARIABLE file)
    cmake_path(NORMAL_PATH file)
    if(file MATCHES "^docs/(.*)")
      set(installed ${CMAKE_MATCH_1})
    elseif(file MATCHES "^(README.md)$|^config/(examples.*)")
      set(installed ${CMAKE_MATCH_1}${CMAKE_MATCH_2})
    else()
      set(installed source/${file})
      cmake_path(GET installed PARENT_PATH parent)
      file(COPY ${PROJECT}/${file} DESTINATION ${MANUAL}/${parent})
    endif()
    string(REPLACE "<link>${written}${end}" "](${installed}${end}" marked "${marked}")
  endforeach()
  string(REPLACE "<link>" "](" text "${marked}")
  file(WRITE ${MANUAL}/${name} "${text}")
endforeach()
