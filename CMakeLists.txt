cmake_minimum_required(VERSION 3.25)
project(eplog VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Elastic parity logging for SSD arrays, as a tgt backing store")

list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/cmake)
include(Toolchain)
include(Targets)

add_subdirectory(core)
add_subdirectory(config)
add_subdirectory(backend)
add_subdirectory(bench)
add_subdirectory(cli)
add_subdirectory(initiator-tests)

include(Examples)
include(Install)
include(Package)
