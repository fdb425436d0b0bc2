# `cmake --install` and `cpack`: the command with its data and manual, the guest's headers, and the
# models as a library for find_package(Faultline).
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
add_custom_command(TARGET faultline POST_BUILD
  COMMAND faultline generate manual > ${generated}/faultline.1
  COMMAND faultline generate completion > ${generated}/faultline)

# The command finds share/faultline from its own place, so these two do not follow GNUInstallDirs.
install(TARGETS faultline DESTINATION bin)
install(DIRECTORY ${FAULTLINE_SHARE}/ DESTINATION share/faultline USE_SOURCE_PERMISSIONS
  REGEX "/share/faultline/(scenarios|presets)$" EXCLUDE)
install(DIRECTORY scenarios presets DESTINATION share/faultline)

install(FILES ${generated}/faultline.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${generated}/faultline DESTINATION share/bash-completion/completions)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION share/doc/faultline)
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION share/doc/faultline OPTIONAL)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION share/doc/faultline RENAME copyright)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/sw/lib/ DESTINATION include FILES_MATCHING PATTERN *.h)

set(libraries)
foreach(name abi core hw systemc tlm)
  set_target_properties(faultline_${name} PROPERTIES EXPORT_NAME ${name})
  target_compile_features(faultline_${name} INTERFACE cxx_std_20)
  list(APPEND libraries faultline_${name})
endforeach()
install(TARGETS ${libraries} EXPORT Faultline DESTINATION lib INCLUDES DESTINATION include/faultline)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/hw ${PROJECT_SOURCE_DIR}/tlm DESTINATION include/faultline
  FILES_MATCHING PATTERN *.h PATTERN rtl EXCLUDE)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/sw/abi ${PROJECT_SOURCE_DIR}/sw/policy
  DESTINATION include/faultline/sw FILES_MATCHING PATTERN *.h)
install(EXPORT Faultline NAMESPACE Faultline:: FILE FaultlineTargets.cmake
  DESTINATION lib/cmake/Faultline)
write_basic_package_version_file(${generated}/FaultlineConfigVersion.cmake
  COMPATIBILITY SameMinorVersion)
install(FILES package/FaultlineConfig.cmake ${generated}/FaultlineConfigVersion.cmake
  DESTINATION lib/cmake/Faultline)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME faultline)
set(CPACK_PACKAGE_CONTACT "The Faultline project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Timed co-simulation of RISC-V virtual memory")
set(CPACK_PACKAGE_DESCRIPTION
  "Runs a RISC-V program under a paging kernel on a SystemC platform, and\nreports what TLBs, page tables, memory size, disk and policy cost it.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS
  "g++, g++-riscv64-linux-gnu, gtkwave, libc6-dev-riscv64-cross, make, opensbi, verilator")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
  "gdb-multiarch, libasmjit-dev, libfdt-dev, libfmt-dev, libsystemc-dev, slurm-client")
include(CPack)
