MODULE_TOPDIR = ../..

PGM = r.lidar.echoratio

include $(MODULE_TOPDIR)/include/Make/Script.make

default: script
