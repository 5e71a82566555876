# The build that g.extension runs in a GRASS that was built with CMake.
cmake_minimum_required(VERSION 3.22)

project(lidar.buildings)

include(build_addon)

file(GLOB modules RELATIVE ${PROJECT_SOURCE_DIR} r.* v.*)
build_addon(${PROJECT_NAME} ADDONS ${modules})

install(
  DIRECTORY lib/lidar_buildings docs
  DESTINATION etc/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE)
