find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

eplog_glob(sources tests . plan)

add_executable(eplogctl ${sources})
target_compile_definitions(eplogctl PRIVATE EPLOG_VERSION="${PROJECT_VERSION}")
# Its time goes to waiting for devices, and its two header libraries are slow to optimise.
target_compile_options(eplogctl PRIVATE $<$<CONFIG:Release>:-Og>)
target_link_libraries(eplogctl PRIVATE eplog_config eplog_control eplog_kv CLI11::CLI11
                                       fmt::fmt nlohmann_json::nlohmann_json)

# The tests run the real program, beside arrays that they serve themselves.
eplog_test(cli_test SOURCES ${tests} plan/markov.cpp plan/reliability.cpp
           LIBRARIES eplog_config eplog_control nlohmann_json::nlohmann_json)
if(EPLOG_TESTS)
  add_dependencies(cli_test eplogctl)
  target_compile_definitions(cli_test PRIVATE EPLOGCTL_DIR="$<TARGET_FILE_DIR:eplogctl>"
                                              EPLOG_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                                              CMAKE_PATH="${CMAKE_COMMAND}")
endif()
