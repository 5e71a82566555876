"""From roof points or a mask to footprints."""
