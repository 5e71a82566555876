cmake_minimum_required(VERSION 3.22)

project(v.lidar.stats)

include(build_addon)

build_addon(
  ${PROJECT_NAME}
  SOURCES ${PROJECT_NAME}.py
  DOCFILES ${PROJECT_NAME}.html ${PROJECT_NAME}.md v_lidar_stats.png)
