cmake_minimum_required(VERSION 3.22)

project(v.building.changes)

include(build_addon)

build_addon(
  ${PROJECT_NAME}
  SOURCES ${PROJECT_NAME}.py
  DOCFILES ${PROJECT_NAME}.html ${PROJECT_NAME}.md v_building_changes.png)
