pkg_check_modules(INIH REQUIRED IMPORTED_TARGET inih)

eplog_glob(sources tests .)

add_library(eplog_config STATIC ${sources})
target_include_directories(eplog_config PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/core
                                               ${PROJECT_SOURCE_DIR}/core/include)
target_link_libraries(eplog_config PUBLIC tl::expected PRIVATE fmt::fmt PkgConfig::INIH)

eplog_test(config_test SOURCES ${tests} LIBRARIES eplog_config PkgConfig::INIH)
if(EPLOG_TESTS)
  target_compile_definitions(config_test PRIVATE EPLOG_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
endif()
