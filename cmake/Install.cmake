# What `cmake --install` and the Debian packages hold. The component `runtime` is for administrators,
# and `development` is libeplog.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(EPLOG_MODULE_DIR /usr/lib/tgt/backing-store CACHE STRING
    "Where tgtd looks for modules, whatever the prefix")
find_program(SCDOC scdoc REQUIRED)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME runtime)
set(units lib/systemd/system)

install(TARGETS eplogctl)
install(TARGETS bs_eplog LIBRARY DESTINATION ${EPLOG_MODULE_DIR})
install(FILES cli/completion.bash RENAME eplogctl
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(DIRECTORY systemd/ DESTINATION ${units} FILES_MATCHING PATTERN "eplog-*")
install(FILES systemd/tgt-eplog.conf RENAME eplog.conf DESTINATION ${units}/tgt.service.d)

set(manual ${PROJECT_BINARY_DIR}/doc)
add_custom_target(manual VERBATIM
                  COMMAND ${CMAKE_COMMAND} -DPROJECT=${PROJECT_SOURCE_DIR} -DMANUAL=${manual}
                          -P ${CMAKE_CURRENT_LIST_DIR}/StageManual.cmake)
install(DIRECTORY ${manual}/ DESTINATION ${CMAKE_INSTALL_DOCDIR})

foreach(page eplogctl.8 eplog.conf.5)
  set(source ${PROJECT_SOURCE_DIR}/docs/man/${page}.scd)
  set(output ${PROJECT_BINARY_DIR}/${page})
  add_custom_command(OUTPUT ${output}.gz DEPENDS ${source}
                     COMMAND ${SCDOC} < ${source} > ${output}
                     COMMAND gzip --best --no-name --force ${output})
  list(APPEND man_pages ${output}.gz)
  string(REGEX MATCH ".$" section ${page})
  install(FILES ${output}.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section})
endforeach()
add_custom_target(man ALL DEPENDS ${man_pages})
add_dependencies(man manual)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME development)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/eplog)

target_compile_features(eplog INTERFACE cxx_std_20)
install(TARGETS eplog eplog_kv EXPORT eplog-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY core/include/eplog core/kv/include/eplog TYPE INCLUDE)
install(EXPORT eplog-targets NAMESPACE eplog:: DESTINATION ${package_dir})
write_basic_package_version_file(eplog-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/packaging/eplog-config.cmake ${PROJECT_BINARY_DIR}/eplog-config-version.cmake
        DESTINATION ${package_dir})
