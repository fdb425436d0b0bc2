# A project of its own, which knows Faultline only as an installed package.
cmake_minimum_required(VERSION 3.25)
project(OwnPlatform LANGUAGES CXX)

find_package(Faultline REQUIRED)

foreach(name mmu storage)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE Faultline::tlm)
endforeach()
