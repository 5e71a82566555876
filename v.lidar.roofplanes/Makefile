MODULE_TOPDIR = ../..

PGM = v.lidar.roofplanes

include $(MODULE_TOPDIR)/include/Make/Script.make

default: script
