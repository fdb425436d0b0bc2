cmake_minimum_required(VERSION 3.25)
project(Faultline VERSION 0.1.0 LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
# GCC 12 gives false -Wrestrict warnings inside std::string.
add_compile_options(-Wall -Wextra -Werror -Wno-restrict)

include(CTest)
include(ExternalProject)
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)

# The kernel, guest programs, scenarios and presets, laid out as they are when installed.
set(FAULTLINE_SHARE ${PROJECT_BINARY_DIR}/share/faultline)

# Makes the headers of a top-level folder visible to `target` and to what links it, and to nothing
# else, so an include that crosses the layout does not compile.
function(faultline_export_headers target scope folder)
  set(root ${PROJECT_BINARY_DIR}/layers/${target})
  get_filename_component(parent ${root}/${folder} DIRECTORY)
  file(MAKE_DIRECTORY ${parent})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${root}/${folder} SYMBOLIC)
  target_include_directories(${target} ${scope} $<BUILD_INTERFACE:${root}>)
endfunction()

add_library(faultline_abi INTERFACE)
faultline_export_headers(faultline_abi INTERFACE sw/abi)
file(GLOB policy_sources CONFIGURE_DEPENDS sw/policy/*.cpp)
add_library(faultline_policy STATIC ${policy_sources})
faultline_export_headers(faultline_policy PUBLIC sw/policy)

# Guest code is a project of its own because it has a compiler of its own.
ExternalProject_Add(guest
  SOURCE_DIR ${PROJECT_SOURCE_DIR}/sw
  BINARY_DIR ${PROJECT_BINARY_DIR}/guest
  CMAKE_ARGS
    -DCMAKE_TOOLCHAIN_FILE=${PROJECT_SOURCE_DIR}/sw/toolchain.cmake
    -DFAULTLINE_SHARE=${FAULTLINE_SHARE}
    -DFAULTLINE_TEST_GUESTS=${PROJECT_BINARY_DIR}/test-guests
    -DBUILD_TESTING=${BUILD_TESTING}
  BUILD_ALWAYS ON
  INSTALL_COMMAND "")

add_subdirectory(hw)
add_subdirectory(rtl)
add_subdirectory(tlm)
add_subdirectory(waves)
add_subdirectory(testbench)
