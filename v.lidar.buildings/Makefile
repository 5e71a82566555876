MODULE_TOPDIR = ../..

PGM = v.lidar.buildings

include $(MODULE_TOPDIR)/include/Make/Script.make

default: script
