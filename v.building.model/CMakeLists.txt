cmake_minimum_required(VERSION 3.22)

project(v.building.model)

include(build_addon)

build_addon(
  ${PROJECT_NAME}
  SOURCES ${PROJECT_NAME}.py
  DOCFILES ${PROJECT_NAME}.html ${PROJECT_NAME}.md v_building_model.png v_building_model_images.png)
