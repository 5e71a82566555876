MODULE_TOPDIR = ../..

PGM = r.lidar.building.detect

include $(MODULE_TOPDIR)/include/Make/Script.make

default: script
