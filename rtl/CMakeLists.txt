# Gathers the SystemVerilog where runs look for it. tlm/rtl verilates it from there.
#
# On its own (cmake -S rtl) this makes only the folder of a user's blocks, for `rtl.sources`.
cmake_minimum_required(VERSION 3.25)
if(NOT DEFINED FAULTLINE_SHARE)
  project(FaultlineRtl NONE)
  set(FAULTLINE_SHARE ${PROJECT_BINARY_DIR}/share/faultline)
endif()

set(FAULTLINE_USER_RTL "" CACHE STRING
  "Your tlb.sv, walker.sv or range_table.sv and the files that it uses, or a folder of them")

set(user_files "")
foreach(path IN LISTS FAULTLINE_USER_RTL)
  get_filename_component(path ${path} ABSOLUTE BASE_DIR ${CMAKE_SOURCE_DIR})
  if(IS_DIRECTORY ${path})
    file(GLOB found CONFIGURE_DEPENDS ${path}/*.sv ${path}/*.svh ${path}/*.v ${path}/*.vh)
    list(APPEND user_files ${found})
  elseif(EXISTS ${path})
    list(APPEND user_files ${path})
  else()
    message(FATAL_ERROR "FAULTLINE_USER_RTL: ${path} does not exist")
  endif()
endforeach()
if(FAULTLINE_USER_RTL AND NOT user_files MATCHES "/(tlb|walker|range_table)\\.sv(;|$)")
  message(FATAL_ERROR "FAULTLINE_USER_RTL has no tlb.sv, walker.sv or range_table.sv")
endif()

# Makes `files` the only sources in `folder`, and adds the copies to `gathered`.
function(gather folder files)
  file(GLOB stale ${folder}/*.sv ${folder}/*.svh ${folder}/*.v ${folder}/*.vh)
  foreach(source IN LISTS files)
    get_filename_component(name ${source} NAME)
    configure_file(${source} ${folder}/${name} COPYONLY)
    list(REMOVE_ITEM stale ${folder}/${name})
    list(APPEND gathered ${folder}/${name})
  endforeach()
  if(stale)
    file(REMOVE ${stale})
  endif()
  set(gathered ${gathered} PARENT_SCOPE)
endfunction()

file(GLOB our_files CONFIGURE_DEPENDS *.sv)
gather(${FAULTLINE_SHARE}/rtl "${our_files}")
gather(${FAULTLINE_SHARE}/rtl/user "${user_files}")

if(NOT CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  add_subdirectory(../tlm/rtl ${PROJECT_BINARY_DIR}/tlm-rtl)
endif()
